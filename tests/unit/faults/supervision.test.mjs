import assert from "node:assert/strict";
import { bootUnit } from "../../../dist/lib/os/boot.js";
import { AFTER_HANG, Backoff } from "../../../dist/lib/supervisor/backoff.js";
import { Journal } from "../../../dist/lib/supervisor/journal.js";

describe("the supervisor of processes", () => {
  it("waits longer each time that a node dies soon, up to half a minute", () => {
    const backoff = new Backoff();
    const seconds = Array.from({ length: 100 }, (_, second) => second);
    assert.deepEqual(
      seconds.filter((second) => backoff.allows("node", 1000 * second)),
      [0, 1, 3, 7, 15, 31, 61, 91],
    );
    assert.deepEqual([backoff.allows("node", 200_000), backoff.allows("node", 201_000)], [true, true]);
  });
});

describe("a healer", () => {
  it("restarts a node that keeps hanging less and less often, down to once in five minutes", () => {
    const backoff = new Backoff(AFTER_HANG);
    const seconds = Array.from({ length: 1000 }, (_, second) => second);
    assert.deepEqual(
      seconds.filter((second) => backoff.allows("node", 1000 * second)),
      [0, 45, 135, 315, 615, 915],
    );
  });

  function journalOn(store) {
    const write = async (text) => {
      if (store.isFull) throw new Error("no space left");
      store.text = text;
    };
    return new Journal({ read: async () => store.text, write }, (line) => store.lines.push(line));
  }

  it("keeps its latest hundred acts, and counts them all, across its own restarts", async () => {
    const store = { lines: [] };
    for (const start of [0, 60]) {
      const journal = journalOn(store);
      for (let act = start; act < start + 60; act++)
        journal.record({ node: `p${act % 2}`, fault: "crash", text: `${act}` });
      await journal.save();
    }
    const { format, acts, counts } = JSON.parse(store.text);
    assert.deepEqual([format, acts.length, acts[0].text, acts.at(-1).text], [1, 100, "20", "119"]);
    assert.deepEqual(
      counts,
      ["p0", "p1"].map((node) => ({ node, fault: "crash", count: 60 })),
    );
  });

  it("keeps an act that a full disk refuses until it can be written, and complains once", async () => {
    const store = { lines: [], isFull: true };
    const journal = journalOn(store);
    journal.record({ fault: "stale-term", text: "passed on" });
    await journal.save();
    assert.equal(store.lines.filter((line) => line.includes("no space left")).length, 1);
    store.isFull = false;
    await journal.save();
    assert.deepEqual([JSON.parse(store.text).acts.map(({ text }) => text), journal.hasUnsaved], [["passed on"], false]);
  });
});

describe("startAtBoot", () => {
  it("keeps a path as text in its systemd unit", () => {
    assert.match(bootUnit({ launcher: '/a "b"/100% $HOME' }), /^ExecStart=-\/bin\/sh "\/a \\"b\\"\/100%% \$\$HOME"$/m);
  });
});
