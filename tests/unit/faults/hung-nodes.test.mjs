import assert from "node:assert/strict";
import { canSpare } from "../../../dist/lib/supervisor/healer.js";
import { DeafAssemblers } from "../../../dist/lib/workarounds/deaf-assembler.js";
import { FailedPrimaries, primaryAmong } from "../../../dist/lib/workarounds/failed-primary.js";
import { HungConsenters, STALLED_MS } from "../../../dist/lib/workarounds/hung-consenter.js";
import { HUNG_MS } from "../../../dist/lib/workarounds/restart.js";
import { SETTLING_MS } from "../../../dist/lib/workarounds/standstill.js";
import { StillLogs } from "../../../dist/lib/workarounds/still-logs.js";

describe("which consenters the healer takes for hung", () => {
  /** Each look gives the four decisions, and comes `stepMs` after the one before. The first is long after their start. */
  function hungAfter(looks, { stepMs = HUNG_MS, runIdOf = () => "run", ageMs = SETTLING_MS, isListening } = {}) {
    const hungConsenters = new HungConsenters();
    const sightings = (decisions, look) =>
      decisions.map((decision, index) => ({
        name: `p${index + 1}`,
        runId: runIdOf(look),
        position: decision,
        isListening,
      }));
    hungConsenters.among(
      sightings(
        looks[0].map((decision) => decision && 1),
        0,
      ),
      0,
    );
    const found = looks.map((decisions, look) =>
      hungConsenters.among(sightings(decisions, look), ageMs + look * stepMs),
    );
    return found.at(-1).map(({ name }) => name);
  }
  /** The first three go on deciding. */
  const busy = (...fourths) => fourths.map((fourth, look) => [10 + look, 10 + look, 10 + look, fourth]);
  const idle = (...fourths) => fourths.map((fourth) => [9, 9, 9, fourth]);

  it("one that stands still behind the others, or has fallen silent", () => {
    for (const looks of [busy(5, 5), busy(5, undefined), idle(9, undefined, undefined)])
      assert.deepEqual(hungAfter(looks), ["p4"]);
  });

  it("sooner when nothing is decided", () => {
    assert.deepEqual(hungAfter(idle(5, 5), { stepMs: STALLED_MS }), ["p4"]);
    assert.deepEqual(hungAfter(idle(5, 5), { stepMs: STALLED_MS - 1 }), []);
    assert.deepEqual(hungAfter(busy(5, 5), { stepMs: HUNG_MS - 1 }), []);
  });

  it("one that has never answered, once it has long had its port open", () => {
    const looks = busy(undefined, undefined);
    assert.deepEqual(hungAfter(looks, { isListening: true }), ["p4"]);
    assert.deepEqual(hungAfter(looks, { isListening: true, ageMs: SETTLING_MS - HUNG_MS - 1 }), []);
  });

  it("two that fall silent together", () => {
    const silent = [9, 9, undefined, undefined];
    assert.deepEqual(hungAfter([[9, 9, 9, 9], silent, silent]), ["p3", "p4"]);
  });

  it("neither of two silent ones while decisions go on, since one of them must be at work", () => {
    const looks = [10, 11].map((decision) => [decision, decision, undefined, undefined]);
    assert.deepEqual(hungAfter([[9, 9, 9, 9], ...looks]), []);
  });

  it("none that is level, catches up, has never answered, has lately started or is not its own", () => {
    for (const looks of [idle(9, 9), idle(5, 6), idle(undefined, undefined)]) assert.deepEqual(hungAfter(looks), []);
    for (const runIdOf of [(look) => `run ${look}`, () => undefined])
      assert.deepEqual(hungAfter(idle(5, 5), { runIdOf }), []);
    assert.deepEqual(hungAfter(idle(5, 5), { ageMs: SETTLING_MS - HUNG_MS - 1 }), []);
  });

  it("none that was level for most of its stillness, or is behind only one party's word", () => {
    assert.deepEqual(hungAfter([[5, 5, 5, 5], ...idle(5)]), []);
    assert.deepEqual(hungAfter(Array(2).fill([99, 5, 5, 5])), []);
  });

  it("none while too few answer to tell, as when a backup pauses them all", () => {
    const paused = [9, undefined, undefined, undefined];
    assert.deepEqual(hungAfter([[9, 9, 9, 9], paused, paused, paused]), []);
  });
});

describe("which assemblers the healer takes for deaf", () => {
  /** For two minutes the rest gain 200 blocks at each look. The fourth stays at height 5, unless told otherwise. */
  function deafWith(fourthDecisionAt, fourthHeightAt = () => 5) {
    const assemblers = new DeafAssemblers();
    return Array.from({ length: 7 }, (_, look) => {
      const others = [1, 2, 3].map((party) => ({
        name: `p${party}`,
        runId: "run",
        position: 1000 + 200 * look,
        decision: 9 + look,
      }));
      const fourth = { name: "p4", runId: "run", position: fourthHeightAt(look), decision: fourthDecisionAt(look) };
      return assemblers.among([...others, fourth], 1, look * HUNG_MS).map(({ name }) => name);
    }).at(-1);
  }

  it("one whose consenter keeps up, though a decision behind", () =>
    assert.deepEqual(
      deafWith((look) => 8 + look),
      ["p4"],
    ));

  it("one that crawls at a block a second, but none that catches up or is always a few blocks behind", () => {
    const heightsAt = [(look) => 20 * look, (look) => 40 * look, (look) => 997 + 200 * look];
    const verdicts = heightsAt.map((heightAt) => deafWith((look) => 9 + look, heightAt));
    assert.deepEqual(verdicts, [["p4"], [], []]);
  });

  it("none whose consenter is down, stands still, or has only just come back", () => {
    for (const decisionAt of [() => undefined, () => 9, (look) => (look < 5 ? undefined : 9 + look)])
      assert.deepEqual(deafWith(decisionAt), []);
  });
});

describe("which batchers and routers the healer takes for hung", () => {
  /** Each look is the end of its log and its consenter's decision, such as "a5", and comes `HUNG_MS` after the one before. */
  function isHungAfter(looks, runIdOf = () => "run", isReady = false) {
    const batchers = new StillLogs();
    const found = looks.split(" ").map(([mark, digit], look) => {
      const sighting = { name: "p1", runId: runIdOf(look), mark, decision: digit && Number(digit), isReady };
      return batchers.among([sighting], look * HUNG_MS);
    });
    return found.at(-1).length > 0;
  }

  it("one whose log has long stood still since its consenter went on", () => {
    for (const looks of ["a1 b2 b3 b3", "a1 b2 b3 b9", "a1 b b3 b4 b4"]) assert.equal(isHungAfter(looks), true, looks);
  });

  it("none that is idle, slow, only lately behind, still starting, new, or cut off with its consenter", () => {
    for (const looks of ["a1 b2 b2 b2", "a1 b2 b3 c9", "a1 b2 b2 b3", "a1 a2 a3 a4", "a1 b2 b3 b", "a1 b b3 b3"])
      assert.equal(isHungAfter(looks), false, looks);
    for (const runIdOf of [String, () => undefined]) assert.equal(isHungAfter("a1 b2 b3 b3", runIdOf), false);
  });

  it("one that was never seen at work, after twice as long, once it listens and its consenter is level", () => {
    const verdicts = ["a1 a2 a3", "a1 a2 a3 a4", "a1 a1 a1 a1"].map((looks) => isHungAfter(looks, undefined, true));
    assert.deepEqual(verdicts, [false, true, false]);
  });

  it("are restarted only while enough others run to sign for a batch", () => {
    assert.deepEqual([canSpare(1, 4), canSpare(2, 4), canSpare(2, 7), canSpare(3, 7)], [false, true, false, true]);
  });
});

describe("which primaries the healer takes for failed", () => {
  /** Each look is a term and the primary's run, such as "3a", or the term alone while it is down. */
  function verdicts(looks) {
    const primaries = new FailedPrimaries();
    return looks.split(" ").map(([term, runId]) => primaries.hasFailed({ shard: 1, term: Number(term) }, runId));
  }

  it("one that is down, or in another run than at the start of its term", () => {
    assert.deepEqual(verdicts("0a 0a 0 0b 1c 1c 1d"), [false, false, true, true, false, false, true]);
    assert.deepEqual(verdicts("4 4a 5b"), [true, true, false]);
  });

  it("finds the primary by the order of the ids, which may have gaps", () => {
    const batchers = [7, 2, 5].map((partyId) => ({ partyId }));
    const leaders = [0, 1, 2].map((term) => primaryAmong(batchers, { shard: 1, term }).partyId);
    assert.deepEqual(leaders, [5, 7, 2]);
  });
});
