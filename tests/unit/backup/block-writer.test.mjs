import assert from "node:assert/strict";
import { appendFileSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { scanBlockFiles } from "../../../dist/lib/protocol/block-files.js";
import { dataHash, headerHash } from "../../../dist/lib/protocol/hashes.js";
import { BlockWriter } from "../../../dist/lib/protocol/block-writer.js";

describe("adding blocks to a chain's files", () => {
  const FILE_BYTES = 1000;
  const blockOf = (number) => ({ entries: [Buffer.alloc(300, number), Buffer.of(1)], metadata: [Buffer.alloc(0)] });
  let folder;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), "chain-"))));
  afterEach(() => rmSync(folder, { recursive: true }));

  function growTo(height) {
    const chain = new BlockWriter(folder, FILE_BYTES);
    while (chain.height < height) chain.append(blockOf(chain.height));
  }

  function assertLinked(height) {
    const blocks = [...scanBlockFiles(folder)];
    assert.equal(blocks.length, height);
    for (const [number, { header, entries, metadata }] of blocks.entries()) {
      assert.deepEqual({ entries, metadata }, blockOf(number));
      assert.deepEqual(header.dataHash, dataHash(entries));
      assert.deepEqual(header.previousHash, number === 0 ? Buffer.alloc(0) : headerHash(blocks[number - 1].header));
    }
  }

  it("goes on from the last block, and into a new file when one is full", () => {
    growTo(3);
    growTo(5);
    assertLinked(5);
    assert.deepEqual(readdirSync(folder), ["blockfile_000000", "blockfile_000001", "blockfile_000002"]);
  });

  it("drops a write that was under way", () => {
    growTo(1);
    appendFileSync(join(folder, "blockfile_000000"), Buffer.of(100, 1, 32));
    growTo(2);
    assertLinked(2);
  });

  it("goes on in a file that had just been begun", () => {
    growTo(2);
    writeFileSync(join(folder, "blockfile_000001"), "");
    growTo(3);
    assertLinked(3);
  });
});
