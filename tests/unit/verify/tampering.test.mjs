import assert from "node:assert/strict";
import { dataHash, headerHash } from "../../../dist/lib/protocol/hashes.js";
import { Metadata } from "../../../dist/lib/protocol/messages/common.js";
import { openEnvelope } from "../../../dist/lib/protocol/messages/transaction.js";
import { flipS } from "../../support/verify/odd-transactions.mjs";
import {
  configBlock,
  editSignatures,
  fileOf,
  forkBlock,
  placesOf,
  recorded,
  useWorkbench,
} from "../../support/verify/recorded.mjs";

describe("verify on a ledger that Arma and a committer wrote", () => {
  const bench = useWorkbench();
  const AT = 8;

  /** Audits a copy of the sidecar's ledger after a change to its blocks. */
  function tampered(change, options) {
    const blocks = bench.blocks("sidecar");
    change(blocks[AT], blocks);
    return bench.verify({ copy: blocks }, options);
  }

  it("passes it, and replay gives every status that the sidecar recorded", async () => {
    const blocks = bench.blocks("sidecar");
    assert.ok(fileOf(blocks).equals(recorded.sidecar), "the tests write block files as a node does");
    const report = await bench.verify({ assembler: recorded.assembler, sidecar: recorded.sidecar });
    assert.deepEqual([report.ok, report.findings, report.notes], [true, [], []]);
    assert.equal(report.height, blocks.length);
    const statuses = Buffer.concat(blocks.map(({ metadata }) => metadata[2]));
    assert.equal(report.transactions, statuses.length);
    assert.equal(report.statuses.COMMITTED, statuses.filter((status) => status === 1).length);
    assert.equal(Object.keys(report.statuses).length, 16);
  });

  it("says when no copy has statuses to compare", async () => {
    const { ok, notes } = await bench.verify({ assembler: recorded.assembler });
    assert.equal(ok, true);
    assert.match(notes.join(), /No copy records statuses/);
  });

  for (const quick of [false, true]) {
    describe(quick ? "quickly" : "in full", () => {
      const cases = {
        "an edited transaction": [(block) => (block.entries[0][200] ^= 1), "hash"],
        "a removed transaction": [(block) => block.entries.pop(), "hash"],
        "an added transaction": [(block, blocks) => block.entries.push(blocks[2].entries[0]), "hash"],
        "a changed previous hash": [(block) => (block.header.previousHash[0] ^= 1), "signature", "hash"],
        "a changed number": [(block) => block.header.number++, "damaged"],
        "a removed block": [(_, blocks) => blocks.splice(AT, 1), "damaged"],
        "a repeated block": [(_, blocks) => blocks.splice(AT, 0, blocks[AT - 1]), "damaged"],
        "two swapped blocks": [(block, blocks) => blocks.splice(AT, 2, blocks[AT + 1], block), "damaged"],
        "no signature": [(block) => editSignatures(block, () => []), "signature"],
        "no metadata": [(block) => (block.metadata.length = 0), "signature"],
        "too few signatures": [(block) => editSignatures(block, (all) => all.slice(0, 2)), "signature"],
        "one consenter counted twice": [(block) => editSignatures(block, ([a, b]) => [a, b, a]), "signature"],
        "a signature and its twin": [
          (block) => editSignatures(block, ([a, b]) => [a, b, { ...a, signature: flipS(a.signature) }]),
          "signature",
        ],
        "another block's signatures": [
          (block, blocks) => (block.metadata[0] = blocks[AT + 1].metadata[0]),
          "signature",
        ],
        "a bad signature beside a quorum": [
          (block) => editSignatures(block, (all) => [...all, { ...all[0], signature: all[1].signature }]),
          "signature",
        ],
        "an edited transaction under a new data hash": [
          (block) => {
            block.entries[0][200] ^= 1;
            block.header.dataHash = dataHash(block.entries);
          },
          "signature",
        ],
      };
      for (const [name, [change, ...kinds]] of Object.entries(cases)) {
        it(`finds ${name}, at that block alone`, async () => {
          const report = await tampered(change, { quick });
          assert.equal(report.ok, false);
          assert.deepEqual(
            placesOf(report),
            kinds.map((kind) => ["copy", AT, kind]),
          );
        });
      }
    });
  }

  it("finds a chain that was hashed anew from an edit on", async () => {
    const report = await tampered((block, blocks) => {
      block.entries.pop();
      block.header.dataHash = dataHash(block.entries);
      for (let at = AT + 1; at < blocks.length; at++)
        blocks[at].header.previousHash = headerHash(blocks[at - 1].header);
    });
    assert.deepEqual(placesOf(report)[0], ["copy", AT, "signature"]);
    assert.match(report.notes.join(), new RegExp(`Replay stopped at block ${AT}`));
  });

  it("finds a signed block of another history by its previous hash", async () => {
    const blocks = bench.blocks("assembler").slice(0, forkBlock + 1);
    const report = await bench.verify({ copy: [...blocks, bench.blocks("abandoned")[forkBlock + 1]] });
    assert.deepEqual(placesOf(report), [["copy", forkBlock + 1, "hash"]]);
  });

  it("finds a genesis block that is not the trusted one", async () => {
    assert.deepEqual(placesOf(await tampered(() => {}, { genesis: "ab".repeat(32) })), [["copy", 0, "genesis"]]);
  });

  describe("across a change of consenters", () => {
    const keep = (count, block) => (_, blocks) => editSignatures(blocks[block], (all) => all.slice(0, count));

    it("holds the config block to the old quorum", async () => {
      const { findings } = await tampered(keep(2, configBlock));
      assert.deepEqual(
        [findings[0].block, findings[0].problem],
        [configBlock, "it is signed by 2 of 4 consenters, and a quorum is 3"],
      );
    });

    it("holds later blocks to the new one", async () => {
      assert.deepEqual((await tampered(keep(2, configBlock + 1))).findings, []);
      const { findings } = await tampered(keep(1, configBlock + 1));
      assert.deepEqual(
        findings.map(({ block, problem }) => [block, problem]),
        [[configBlock + 1, "it is signed by 1 of 3 consenters, and a quorum is 2"]],
      );
      assert.ok(Metadata.decode(bench.blocks("sidecar")[configBlock].metadata[0]).signatures.length >= 3);
    });
  });

  describe("in the statuses, which nothing signs", () => {
    /** Changes the status of the last transaction with this id, and gives its block with the report. */
    async function restated(txId, status, options) {
      const isIt = (entry) => openEnvelope(entry).txId === txId;
      const block = bench.blocks("sidecar").findLastIndex(({ entries }) => entries.some(isIt));
      const change = (_, blocks) => (blocks[block].metadata[2][blocks[block].entries.findIndex(isIt)] = status);
      return [block, await tampered(change, options)];
    }

    for (const [txId, status, problem] of [
      ["one-of-two", 1, /recorded as COMMITTED.*endorsements do not satisfy its namespace's policy/],
      ["old-policy-too-late", 1, /recorded as COMMITTED.*endorsements do not satisfy/],
      ["minority-of-admins", 1, /recorded as COMMITTED.*endorsements do not satisfy/],
      ["stale-read", 1, /recorded as COMMITTED.*ABORTED_MVCC_CONFLICT/],
      ["new-key", 1, /recorded as COMMITTED.*its id was used before/],
      ["no-writes", 1, /recorded as COMMITTED.*MALFORMED_NO_WRITES/],
      ["update", 3, /recorded as ABORTED_MVCC_CONFLICT, and replay gives COMMITTED/],
      ["update", 0, /recorded as STATUS_UNSPECIFIED, and replay gives COMMITTED/],
    ]) {
      it(`finds ${txId} restated as ${status}`, async () => {
        const [block, report] = await restated(txId, status);
        assert.deepEqual(placesOf(report), [["copy", block, "status"]]);
        assert.match(report.findings[0].problem, problem);
      });
    }

    it("finds statuses that were removed", async () => {
      assert.deepEqual(placesOf(await tampered((block) => (block.metadata[2] = Buffer.alloc(0)))), [
        ["copy", AT, "status"],
      ]);
    });

    it("finds statuses that were removed from the first blocks", async () => {
      const report = await tampered((_, blocks) => blocks.slice(0, 3).forEach(({ metadata }) => metadata[2].fill(0)));
      assert.deepEqual(placesOf(report), [["copy", 0, "status"]]);
    });

    it("only notes the blank that a refilled sidecar leaves for a malformed transaction", async () => {
      const [, { ok, notes }] = await restated("no-writes", 0);
      assert.equal(ok, true);
      assert.match(notes.join(), /records no status for some malformed transactions/);
    });

    it("looks at none of them in a quick audit", async () => {
      const [, { ok, statuses }] = await restated("one-of-two", 1, { quick: true });
      assert.deepEqual([ok, statuses], [true, {}]);
    });
  });

  describe("across copies", () => {
    const { assembler, sidecar, abandoned } = recorded;
    const verdictsOf = ({ copies }) => copies.map(({ verdict }) => verdict);

    it("passes each side of a fork by itself", async () => {
      assert.deepEqual((await bench.verify({ abandoned })).findings, []);
    });

    it("names the block where a fork starts, and the side with the quorum", async () => {
      const report = await bench.verify({ d: abandoned, a: assembler, b: assembler, c: sidecar });
      assert.deepEqual(placesOf(report), [["d", forkBlock, "fork"]]);
      assert.match(
        report.findings[0].problem,
        /that of a, b, c, and consenters signed both. Their side has the quorum/,
      );
      assert.deepEqual(verdictsOf(report), ["forked", "level", "level", "level"]);
    });

    it("follows the quorum even when the other history is longer", async () => {
      const report = await bench.verify({ a: assembler, b: abandoned, c: abandoned, d: abandoned });
      assert.deepEqual(placesOf(report), [["a", forkBlock, "fork"]]);
    });

    it("blames both sides of an even split", async () => {
      const report = await bench.verify({ a: assembler, b: abandoned });
      assert.deepEqual(placesOf(report).sort(), [
        ["a", forkBlock, "fork"],
        ["b", forkBlock, "fork"],
      ]);
      for (const { problem } of report.findings) assert.match(problem, /Neither side is held by a quorum/);
    });

    it("prefers one signed block to many copies of a forged one", async () => {
      const forged = bench.blocks("assembler");
      forged[AT].entries.pop();
      forged[AT].header.dataHash = dataHash(forged[AT].entries);
      const report = await bench.verify({ a: forged, b: forged, c: forged, d: sidecar });
      assert.deepEqual(verdictsOf(report), ["forked", "forked", "forked", "level"]);
      assert.match(report.findings.at(-1).problem, /that of d. Their block has the quorum of signatures/);
    });

    it("tells a copy that lags from one that forked", async () => {
      const report = await bench.verify({ a: assembler, b: bench.blocks("abandoned").slice(0, forkBlock) });
      assert.deepEqual([report.ok, verdictsOf(report)], [true, ["level", "behind"]]);
      assert.match(report.notes.join(), /b lags by \d+ blocks/);
    });

    it("replays from a sound copy when another is damaged", async () => {
      const damaged = bench.blocks("sidecar");
      damaged[2].entries[0][200] ^= 1;
      damaged[AT].metadata[2][0] ^= 1 ^ 3;
      assert.deepEqual(placesOf(await bench.verify({ damaged, assembler })), [
        ["damaged", 2, "hash"],
        ["damaged", AT, "status"],
      ]);
    });
  });
});
