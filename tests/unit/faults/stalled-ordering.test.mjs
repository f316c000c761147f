import assert from "node:assert/strict";
import { arrivalsIn } from "../../../dist/lib/ledger/router-metrics.js";
import { PROBED_MS, Stall } from "../../../dist/lib/workarounds/stalled-ordering.js";

describe("a ledger that stands still", () => {
  /** Each look is a router and its count, such as "a5", or "-" when none answered. */
  function isWorkWaitingAfter(looks) {
    const stall = new Stall(7);
    for (const [router, digit] of looks.split(" ")) stall.noteArrivals(digit && { router, count: Number(digit) });
    return stall.isWorkWaiting;
  }

  it("has work waiting once a router's count has risen", () => {
    for (const looks of ["a1 a2", "a1 - a2", "a5 a0 a1", "a1 b4 b5"]) assert.ok(isWorkWaitingAfter(looks), looks);
  });

  it("is idle while no count rises, also when a router restarts or another answers", () => {
    for (const looks of ["a5", "a5 a5 a5", "a5 a0", "a1 b9", "- -"]) assert.ok(!isWorkWaitingAfter(looks), looks);
  });

  it("is cured only after probes have long gone unordered while a quorum ran", () => {
    const stall = new Stall(7);
    assert.deepEqual([stall.noteProbe(0), stall.noteProbe(PROBED_MS - 1)], [false, false]);
    stall.forgetProbes();
    assert.deepEqual([stall.noteProbe(PROBED_MS), stall.noteProbe(2 * PROBED_MS)], [false, true]);
    stall.noteCure();
    assert.equal(stall.noteProbe(3 * PROBED_MS), false);
  });

  it("suspects silent nodes first, and else each role in turn", () => {
    const answering = { consentersAnswer: true, batchersAnswer: true };
    assert.equal(new Stall(undefined).suspect({ ...answering, consentersAnswer: false }), "consenter");
    assert.equal(new Stall(7).suspect({ ...answering, batchersAnswer: false }), "batcher");
    assert.equal(new Stall(undefined).suspect(answering), "assembler");
    const stall = new Stall(7);
    const suspects = Array.from({ length: 4 }, () => {
      const role = stall.suspect(answering);
      stall.noteCure();
      return role;
    });
    assert.deepEqual(suspects, ["consenter", "batcher", "assembler", "consenter"]);
  });

  it("does not count the transactions that a router found faulty", () => {
    const metrics = [
      "# TYPE router_requests_completed counter",
      'router_requests_completed{party_id="1"} 1.2e+06',
      'router_requests_rejected{code="400",party_id="1"} 7',
      'router_requests_rejected{code="500",party_id="1"} 90',
    ];
    assert.equal(arrivalsIn(metrics.join("\n")), 1_199_993);
  });
});
