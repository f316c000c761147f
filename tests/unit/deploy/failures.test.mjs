import assert from "node:assert/strict";
import { EventLog } from "../../../dist/scripts/deploy/events.js";
import { explain } from "../../../dist/scripts/deploy/failures.js";

describe("a failed Pulumi command", () => {
  const printed = "code: 255\n stdout: - demo-network **deleting failed**\n stderr: error: update failed";

  it("is told by the errors that the engine reported, or else by its last error line", () => {
    assert.equal(explain(new Error(printed), ["first", "second"]).message, "first\nsecond");
    assert.equal(explain(new Error(printed)).message, "update failed");
  });

  it("shows all that Pulumi printed when its errors have no text", () => {
    const blank = "code: 255\n stdout: - demo-network **deleting failed**\n stderr: error: \n";
    assert.equal(explain(new Error(blank), [""]).message, blank);
    assert.equal(explain(new Error(blank)).message, blank);
  });

  it("names the resource whose error has no text", () => {
    const log = new EventLog(() => {}, false);
    for (const resource of ["docker:index/network:Network::demo-network", "aws:s3/bucket:Bucket::backups"]) {
      const urn = `urn:pulumi:demo::fabric-x::${resource}`;
      log.onEvent({ diagnosticEvent: { severity: "error", message: "error: \n", urn } });
    }
    const [network, bucket] = log.errors;
    assert.match(network, /^demo-network failed, .* A container may still use it/);
    assert.equal(bucket, "backups failed, and its provider gave no reason.");
  });
});
