import assert from "node:assert/strict";
import { HUNG_MS, Laggards } from "../../dist/lib/supervision/laggards.js";

describe("which consenters the supervisor takes for hung", () => {
  /** Each look gives the four decisions, and comes `HUNG_MS` after the one before. */
  function hungAfter(looks, pidOf = (index) => index + 1) {
    const laggards = new Laggards();
    const found = looks.map((decisions, look) =>
      laggards.among(
        decisions.map((decision, index) => ({ name: `p${index + 1}`, pid: pidOf(index, look), decision })),
        look * HUNG_MS,
      ),
    );
    return found.at(-1).map(({ name }) => name);
  }
  const fourth = (...decisions) => decisions.map((decision) => [9, 9, 9, decision]);

  it("one that stands still behind the others, or has fallen silent there", () => {
    assert.deepEqual(hungAfter(fourth(5, 5)), ["p4"]);
    assert.deepEqual(hungAfter(fourth(5, undefined)), ["p4"]);
  });

  it("none that is level, catches up, has never answered, is new or is not a process here", () => {
    for (const looks of [fourth(9, 9), fourth(5, 6), fourth(undefined, undefined)])
      assert.deepEqual(hungAfter(looks), []);
    for (const pidOf of [(index, look) => 1 + index + 4 * look, () => undefined])
      assert.deepEqual(hungAfter(fourth(5, 5), pidOf), []);
  });

  it("none that was level for most of its stillness, or is behind only one party's word", () => {
    assert.deepEqual(hungAfter([[5, 5, 5, 5], ...fourth(5)]), []);
    assert.deepEqual(hungAfter(Array(2).fill([99, 5, 5, 5])), []);
  });
});
