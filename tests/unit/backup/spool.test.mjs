import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { entriesIn, entryFilesIn, heightAfter } from "../../../dist/lib/backup/continuous/entries.js";
import { Spool } from "../../../dist/lib/backup/continuous/shipper/spool.js";
import { writeBatches } from "../../../dist/lib/ledger/stores/batches.js";
import { cutChain, readBlockFiles } from "../../../dist/lib/protocol/block-files.js";
import { AssemblerNotes } from "../../../dist/lib/protocol/messages/orderer.js";
import { firstBadWalRecord, walFileWith } from "../../../dist/lib/protocol/write-ahead-log.js";
import { BlockWriter } from "../../../dist/lib/protocol/block-writer.js";

const NONE = Buffer.alloc(0);
const SEGMENT = { id: "a", serial: 1, start: { height: 5, decision: 4, hash: "" }, since: "", origin: "" };

function entryOf(number) {
  const header = { number, previousHash: Buffer.alloc(32), dataHash: Buffer.alloc(32, number) };
  return {
    time: 1000 * number,
    membership: "m",
    decisions: [],
    blocks: [{ header, entries: [Buffer.from("tx")], metadata: [] }],
  };
}

let folder;
function inNewFolders() {
  beforeEach(() => (folder = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"))));
  afterEach(() => fs.rmSync(folder, { recursive: true }));
}

describe("a shipper's spool", () => {
  inNewFolders();
  const heightsIn = (path) => [...entriesIn(path)].map(heightAfter);
  function filled(...files) {
    const spool = Spool.create(folder, SEGMENT);
    for (const numbers of files) {
      numbers.forEach((number) => spool.append(entryOf(number)));
      spool.closeFile();
    }
    return spool;
  }

  it("goes on after the last whole entry, wherever a kill has cut its file", () => {
    const [{ path }] = entryFilesIn(filled([5, 6]).recent);
    const whole = fs.readFileSync(path);
    for (let length = 0; length <= whole.length; length += 7) {
      fs.writeFileSync(path, whole.subarray(0, length));
      const spool = Spool.open(folder);
      const { height } = spool.end;
      assert.equal(height, 5 + Math.floor(length / (whole.length / 2)));
      for (let number = height; number < 8; number++) spool.append(entryOf(number));
      assert.deepEqual(heightsIn(spool.recent), [6, 7, 8]);
      for (const file of entryFilesIn(spool.recent)) fs.rmSync(file.path);
    }
  });

  it("drops a damaged entry and all after it, to read them from the network again", () => {
    const [, { path }] = entryFilesIn(filled([5], [6, 7], [8]).recent);
    const bytes = fs.readFileSync(path);
    bytes[bytes.length - 3] ^= 1;
    fs.writeFileSync(path, bytes);
    const spool = Spool.open(folder);
    assert.deepEqual([spool.end.height, heightsIn(spool.recent)], [7, [6, 7]]);
  });

  it("keeps an entry among the recent ones until the main repository has it", async () => {
    const spool = filled([5, 6], [7]);
    const part = await spool.gather();
    spool.append(entryOf(8));
    assert.deepEqual([part.firstBlock, part.end.height, spool.recentPart().firstBlock], [5, 8, 5]);
    spool.markArchived(part, "id");
    assert.deepEqual([spool.recentPart().firstBlock, heightsIn(spool.recent)], [8, [9]]);
    await spool.gather();
    assert.deepEqual(heightsIn(spool.archive), [6, 7, 8, 9]);
  });

  it("begins the next segment where the archived part ends", async () => {
    const spool = filled([5, 6]);
    const part = await spool.gather();
    spool.append(entryOf(7));
    spool.closeSegment(part, 2);
    const reopened = Spool.open(folder);
    const { follows, start, serial } = reopened.segment;
    assert.deepEqual([follows, start, serial, reopened.end.height], ["a", part.end, 2, 8]);
    assert.deepEqual([(await reopened.gather()).firstBlock, heightsIn(reopened.archive)], [7, [8]]);
  });
});

describe("ordering nodes' files, made anew for a point", () => {
  inNewFolders();
  const textsIn = (path) => [...readBlockFiles(path)].map(({ entries }) => String(entries[0]));

  it("cuts a chain at any height, across its files", () => {
    for (let height = 0; height <= 7; height++) {
      const path = join(folder, String(height));
      const chain = new BlockWriter(path, 250);
      for (const text of "abcdef") chain.append({ entries: [Buffer.from(text)], metadata: [] });
      assert.ok(fs.readdirSync(path).length > 1);
      cutChain(path, height);
      new BlockWriter(path, 250).append({ entries: [Buffer.from("z")], metadata: [] });
      assert.equal(textsIn(path).join(""), `${"abcdef".slice(0, height)}z`);
    }
  });

  it("gives each batch its number, late ones too, and fills the numbers that no ordered batch has", () => {
    const ledger = new BlockWriter(join(folder, "ledger"));
    ledger.append({ entries: [Buffer.from("genesis")], metadata: [] });
    for (const [primary, batch, text] of [
      [1, 0, "a0"],
      [1, 3, "a3"],
      [2, 0, "b0"],
      [1, 1, "a1"],
      [2, 1, "last"],
    ]) {
      const notes = AssemblerNotes.encode({ shard: 1, primary, batch });
      ledger.append({ entries: [Buffer.from(text)], metadata: [NONE, NONE, NONE, notes] });
    }
    const pending = [2, 3].map((primary) => ({ shard: 1, primary, number: primary === 2 ? 2 : 0 }));
    const placeOf = ({ primary }) => ({ folder: join(folder, `party${primary}`), sign: () => NONE });
    writeBatches(join(folder, "ledger"), { pending, configSequence: 0 }, placeOf);
    assert.deepEqual(
      [1, 2, 3].map((primary) => textsIn(join(folder, `party${primary}`))),
      [["a0", "a1", "last", "a3"], ["b0", "last", "last"], ["last"]],
    );
  });

  it("writes a write-ahead log whose checksums hold", () => {
    const file = walFileWith(Buffer.from("a decision's header"));
    assert.equal(firstBadWalRecord(file), undefined);
    file[30] ^= 1;
    assert.equal(firstBadWalRecord(file), 16);
  });
});
