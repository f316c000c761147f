import assert from "node:assert/strict";
import { departuresFromOutline } from "../../../dist/lib/plan/outline.js";
import { planNetwork } from "../../../dist/lib/plan/plan.js";
import { describeProblem } from "../../../dist/lib/util/errors.js";

const planOn = (engines, more) =>
  planNetwork("demo", {
    parties: engines.map((engine, index) => ({ host: `192.0.2.${index + 1}`, runtime: { kind: "docker", engine } })),
    ...more,
  });
const departures = (sketched, actual, more) =>
  departuresFromOutline(planOn(sketched, more), planOn(actual, more)).map(describeProblem).join();

describe("the plan of the outputs' values, against its outline", () => {
  it("may have other engines", () => {
    assert.equal(departures(["ssh://a", "ssh://b", "ssh://a"], ["ssh://x", "ssh://y", "ssh://x"]), "");
  });

  it("may not find two outputs to be one engine", () => {
    const found = departures(["ssh://a", "ssh://b"], ["ssh://x", "ssh://x"]);
    assert.match(found, /^parties\[1\].runtime: .* same engine as parties\[0\]. Give both the same output/);
    const runtime = { kind: "docker", engine: "ssh://x" };
    assert.match(departures(["ssh://a"], ["ssh://x"], { runtime }), /same engine as the network/);
  });

  it("may not gain a monitor because an engine is on this machine", () => {
    assert.match(departures(["ssh://a"], ["unix:///docker.sock"], { monitoring: true }), /^monitoring.metricsHost: /);
  });
});
