import assert from "node:assert/strict";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { findDamage, whyUnrestorable } from "../../../dist/lib/backup/inspection/index.js";
import { replaceDamagedData } from "../../../dist/lib/backup/restore/repair.js";
import { endOfBlockFile } from "../../../dist/lib/protocol/block-files.js";
import { headerHash } from "../../../dist/lib/protocol/hashes.js";
import { AssemblerNotes } from "../../../dist/lib/protocol/messages/orderer.js";
import { firstBadWalRecord } from "../../../dist/lib/protocol/write-ahead-log.js";
import { BlockWriter } from "../../../dist/lib/protocol/block-writer.js";
import { flipByte } from "../../support/backup.mjs";
import { configBlock, fileOf, useWorkbench } from "../../support/verify/recorded.mjs";

const PARTIES = [1, 2, 3, 4];
const MANIFEST = { ordering: "arma", parties: PARTIES.map((partyId) => ({ partyId })) };
/** The start of a real router's log. */
const WAL = Buffer.from(
  [
    "AgAAAAEA7d4IAgAAAAAAANsAAABketsUEAEa1gEIARogWDt9g2U1qttE4hUd4vu9nlex5gBcjBaOCfwPwLvcWjUiYApGCAESIMATOfg9IDqSGJEx",
    "Gof+yrl/krzC713H/C9Zayy99nT0GiCfkunctk3ZpJNn4GCrB7DXK/MAgQrbcj2uTkiZCRcEehIAGhQKAAoACgAKCggBEAIgATABOAIKACpOCAQS",
    "AggBKkYIARIgwBM5+D0gOpIYkTEah/7KuX+SvMLvXcf8L1lrLL32dPQaIJ+S6dy2Tdmkk2fgYKsHsNcr8wCBCttyPa5OSJkJFwR6AAAAAAA=",
  ].join(""),
  "base64",
);

// The ledger is a real network's. The batches and decisions are only as many as it names.
describe("the inspection of a backup", () => {
  const bench = useWorkbench();
  let folder, blocks, last, nodes;
  const storeOf = (name) => join(folder, "nodes", name, "data/store");
  const chainOf = (name) => {
    const role = name.split("-")[1];
    return { assembler: "arma", consenter: "consensus", batcher: `shard1party${last.primary}-arma` }[role];
  };
  const fileAt = (name) => join(storeOf(name), "chains", chainOf(name), "blockfile_000000");
  const all = (role) => PARTIES.map((party) => `p${party}-${role}`);

  function writeFile(path, content) {
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, content);
  }
  function writeChain(name, height) {
    fs.rmSync(fileAt(name), { force: true });
    const writer = new BlockWriter(dirname(fileAt(name)));
    while (writer.height < height) writer.append({ entries: [Buffer.alloc(100, writer.height)], metadata: [] });
  }
  /** Notes each chain's tip, as a backup does before anything else can be wrong with the copy. */
  function listNodes() {
    nodes = ["assembler", "consenter", "batcher"].flatMap((role) =>
      PARTIES.map((partyId) => {
        const name = `p${partyId}-${role}`;
        return { name, role, partyId, chains: { [chainOf(name)]: endOfBlockFile(fileAt(name)).tip } };
      }),
    );
  }
  async function inspect(memory) {
    const genesisHash = headerHash(blocks[0].header).toString("hex");
    const damaged = await findDamage({ folder, genesisHash, nodes, memory }, MANIFEST, []);
    return { damaged, names: damaged.map(({ node }) => node), lack: whyUnrestorable(nodes, damaged, MANIFEST) };
  }
  const flipLast = (name) => flipByte(fileAt(name), fs.statSync(fileAt(name)).size - 50);

  beforeEach(() => {
    folder = bench.empty();
    blocks = bench.blocks("assembler").slice(0, configBlock);
    last = AssemblerNotes.decode(blocks.at(-1).metadata[3]);
    for (const name of all("assembler")) writeFile(fileAt(name), fileOf(blocks));
    for (const name of all("consenter")) writeChain(name, last.decision + 1);
    for (const name of all("batcher")) writeChain(name, last.batch + 1);
    listNodes();
  });

  it("passes sound data, also of nodes that lag", async () => {
    writeFile(fileAt("p3-assembler"), fileOf(blocks.slice(0, 2)));
    writeChain("p3-consenter", last.decision);
    writeChain(`p${(last.primary % 4) + 1}-batcher`, 1);
    listNodes();
    assert.deepEqual(await inspect(), { damaged: [], names: [], lack: undefined });
  });

  for (const role of ["assembler", "consenter", "batcher"]) {
    const flip = (name) => (role === "assembler" ? flipByte(fileAt(name), 500) : flipLast(name));

    it(`names the one ${role} with a flipped byte, and the rest restores`, async () => {
      flip(`p2-${role}`);
      const { damaged, names, lack } = await inspect();
      assert.deepEqual([names, lack], [[`p2-${role}`], undefined]);
      assert.match(damaged[0].problem, /^block \d+.*hash/);
    });

    it(`does not restore with a flipped byte at every ${role}`, async () => {
      all(role).forEach(flip);
      const { names, lack } = await inspect();
      assert.deepEqual(names, all(role));
      assert.match(lack, new RegExp(role));
    });
  }

  it("finds a change to any byte of a batch", async () => {
    writeChain("p1-batcher", last.batch + 2);
    listNodes();
    for (let offset = 0; offset < 140; offset += 7) {
      const repair = flipByte(fileAt("p1-batcher"), offset);
      assert.deepEqual((await inspect()).names, ["p1-batcher"], `byte ${offset}`);
      repair();
    }
  });

  it("notices decisions and batches that were cut off between two blocks", async () => {
    writeChain("p1-consenter", last.decision);
    writeChain(`p${last.primary}-batcher`, last.batch);
    listNodes();
    const one = await inspect();
    assert.deepEqual([one.names, one.lack], [["p1-consenter", `p${last.primary}-batcher`], undefined]);
    for (const name of all("batcher")) writeChain(name, last.batch);
    listNodes();
    assert.match((await inspect()).lack, /batcher of shard 1 of 3 parties, and has 0/);
  });

  it("checks a write-ahead log, and lets a torn write pass", async () => {
    assert.deepEqual([firstBadWalRecord(WAL), firstBadWalRecord(WAL.subarray(0, -3))], [undefined, undefined]);
    const path = join(storeOf("p4-consenter"), "wal/0000000000000001.wal");
    writeFile(path, WAL);
    flipByte(path, WAL.length - 9);
    assert.match((await inspect()).damaged[0].problem, /0001\.wal has a wrong checksum at byte \d+/);
  });

  it("reads again what it may not take on trust, and starts afresh after a restore", async () => {
    const memory = { checkpoint: join(folder, "checkpoint"), soundUpTo: () => undefined };
    assert.deepEqual((await inspect(memory)).names, []);
    const repair = flipByte(fileAt("p1-assembler"), 500);
    assert.deepEqual((await inspect(memory)).names, ["p1-assembler"]);
    const soundUpTo = (chain) =>
      chain.includes("p1-assembler") ? endOfBlockFile(fileAt("p2-assembler")).tip : undefined;
    repair();
    await inspect(memory);
    flipByte(fileAt("p1-assembler"), 500);
    assert.deepEqual((await inspect({ ...memory, soundUpTo })).names, [], "a sealed file is read once");
    for (const name of all("assembler")) writeFile(fileAt(name), fileOf(blocks.slice(0, 2)));
    listNodes();
    assert.deepEqual((await inspect(memory)).names, []);
  });

  it("gives a damaged assembler another's ledger, and leaves a consenter to refill", async () => {
    flipByte(fileAt("p1-assembler"), 500);
    flipLast("p2-consenter");
    replaceDamagedData({ folder, nodes }, (await inspect()).damaged);
    assert.deepEqual(fs.readFileSync(fileAt("p1-assembler")), fileOf(blocks));
    assert.equal(fs.existsSync(storeOf("p2-consenter")), false);
  });
});
