import assert from "node:assert/strict";
import { checkHistory } from "../../faults/history-checker.mjs";

/** Two accounts, a transfer that committed, one that lost to it, one whose outcome nobody heard, and two plain writes. */
function example() {
  const write = (key, value, version, replaced) => ({ key, value, version, replaced });
  const transfer = (id, outcome, ...writes) => ({ kind: "transfer", id, outcome, writes });
  const history = [
    transfer("t0", "committed", write("a", "100 t0", null), write("b", "100 t0", null)),
    transfer("t1", "committed", write("a", "90 t1", 0, "100 t0"), write("b", "110 t1", 0, "100 t0")),
    transfer("t2", "aborted", write("a", "105 t2", 0, "100 t0"), write("b", "95 t2", 0, "100 t0")),
    transfer("t3", "unknown", write("a", "89 t3", 1, "90 t1"), write("b", "111 t3", 1, "110 t1")),
    { kind: "put", key: "k1", value: "k1", outcome: "committed" },
    { kind: "put", key: "k2", value: "k2", outcome: "unknown" },
    { kind: "read", key: "a", version: 1, value: "90 t1" },
  ];
  const state = new Map([
    ["a", { value: "89 t3", version: 2 }],
    ["b", { value: "111 t3", version: 2 }],
    ["k1", { value: "k1", version: 0 }],
  ]);
  return { history, state };
}

function complaintsAfter(spoil) {
  const { history, state } = example();
  spoil(state, history);
  return checkHistory(history, state).join("\n");
}

const setAccounts = (state, version, a, b) => state.set("a", { value: a, version }).set("b", { value: b, version });

describe("the checker of a fault run's history", () => {
  it("passes one that is right, whichever way the unknown outcomes went", () => {
    assert.equal(
      complaintsAfter(() => {}),
      "",
    );
    const theOtherWay = (state) => setAccounts(state, 1, "90 t1", "110 t1").set("k2", { value: "k2", version: 0 });
    assert.equal(complaintsAfter(theOtherWay), "");
  });

  const WRONG = {
    "a lost write": [(state) => state.delete("k1"), /^lost: k1/],
    "a doubled write": [(state) => state.set("k1", { value: "k1", version: 1 }), /^doubled: k1/],
    "a changed value": [(state) => state.set("k1", { value: "x", version: 0 }), /^changed: k1/],
    "a key that nobody wrote": [(state) => state.set("k3", { value: "k3", version: 0 }), /^phantom: nobody wrote k3/],
    "an aborted write that is there": [(_, history) => (history[4].outcome = "aborted"), /^phantom: k1/],
    "a lost transfer": [(state) => setAccounts(state, 0, "100 t0", "100 t0"), /^lost: transfer t1/],
    "a doubled transfer": [(state) => setAccounts(state, 3, "89 t3", "111 t3"), /^doubled: t3/],
    "an aborted transfer that is there": [(state) => setAccounts(state, 1, "105 t2", "95 t2"), /phantom: transfer t2/],
    "half a transfer": [(state) => state.set("b", { value: "110 t1", version: 1 }), /^torn: .* t3[^]*sum: .* 199/],
    "a balance that nobody wrote": [
      (state) => state.set("a", { value: "989 t3", version: 2 }),
      /^phantom: nobody wrote/,
    ],
    "accounts that are gone": [(state) => state.delete("a") && state.delete("b"), /^lost: transfer t0/],
    "a read of what never committed": [
      (_, history) => history.push({ kind: "read", key: "a", version: 1, value: "105 t2" }),
      /^dirty read: "105 t2"/,
    ],
    "money that a transfer makes": [
      (state, history) => {
        history[3].writes[0].value = "189 t3";
        state.set("a", { value: "189 t3", version: 2 });
      },
      /^sum: the accounts hold 300, and began with 200$/,
    ],
  };
  for (const [name, [spoil, complaint]] of Object.entries(WRONG)) {
    it(`fails on ${name}`, () => assert.match(complaintsAfter(spoil), complaint));
  }
});
