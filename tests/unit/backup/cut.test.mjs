import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { copyAtOneInstant } from "../../../dist/lib/backup/capture/consistent-copy.js";
import { Stage } from "../../../dist/lib/backup/capture/stage.js";
import { Guard } from "../../../dist/lib/backup/run/guard.js";
import { identify } from "../../../dist/lib/os/process-identity.js";
import { ProcessStorage } from "../../../dist/lib/runtimes/process/storage.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";

/** A record of a block file: its length, the block's number, two hashes, and no entries or metadata. */
const record = (number) => Buffer.from([69, number, 32, ...Buffer.alloc(32), 32, ...Buffer.alloc(32), 0, 0]);

// A real node moves to a new file every 64 MB, at a moment that no test can choose. These files do it on cue.
describe("the instant of a backup", () => {
  const { freeze, thaw } = ProcessStorage.prototype;
  let root, node, guard, stage, damage;
  const inStore = (path) => join(root, "node/data/store", path);
  const append = (path, ...parts) => {
    fs.mkdirSync(dirname(inStore(path)), { recursive: true });
    fs.appendFileSync(inStore(path), Buffer.concat(parts.map((part) => Buffer.from(part))));
  };
  const once = (method, original, work) =>
    (ProcessStorage.prototype[method] = function () {
      ProcessStorage.prototype[method] = original;
      work();
      return original.call(this);
    });
  const take = async () => {
    stage = new Stage(join(root, "cache"));
    const cut = await copyAtOneInstant([node], stage, { guard, signal: new AbortController().signal });
    const { height } = (await cut.copyBlocks()).get("p1-consenter").consensus ?? {};
    const files = Object.entries(stage.finish()).map(([path, { size }]) => [path.replace(/.*store\//, ""), size]);
    damage = cut.damage();
    return { height, sizes: Object.fromEntries(files) };
  };

  beforeEach(() => {
    root = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"));
    node = {
      name: "p1-consenter",
      role: "consenter",
      partyId: 1,
      location: { kind: "process", folder: join(root, "node") },
    };
    guard = new Guard();
    append("chains/consensus/blockfile_000000", record(0), record(1));
    append("wal/0000000000000001.wal", "one");
    append("batchDB/000001.log", "one");
  });
  afterEach(() => {
    Object.assign(ProcessStorage.prototype, { freeze, thaw });
    guard.close();
    fs.rmSync(root, { recursive: true, force: true });
  });

  it("leaves out a write under way, and all that came after the pause", async () => {
    append("chains/consensus/blockfile_000000", record(2).subarray(0, 9));
    once("thaw", thaw, () => {
      append("chains/consensus/blockfile_000000", record(2).subarray(9));
      append("chains/consensus/blockfile_000001", record(3));
      append("wal/0000000000000001.wal", "two");
    });
    const sizes = { "batchDB/000001.log": 3, "chains/consensus/blockfile_000000": 140, "wal/0000000000000001.wal": 3 };
    assert.deepEqual([await take(), damage], [{ height: 2, sizes }, []]);
  });

  it("names a file that ends inside a block and does not grow, and keeps all of it", async () => {
    append("chains/consensus/blockfile_000000", record(2).subarray(0, 9));
    assert.equal((await take()).sizes["chains/consensus/blockfile_000000"], 149);
    assert.deepEqual(damage, [
      { node: "p1-consenter", problem: "chains/consensus/blockfile_000000 is cut: it ends inside a block" },
    ]);
  });

  it("does not take a damaged length for a write under way", async () => {
    append("chains/consensus/blockfile_000000", [0xff, 0x7f], record(2).subarray(1), record(3));
    const { height, sizes } = await take();
    assert.deepEqual([height, sizes["chains/consensus/blockfile_000000"]], [undefined, 281]);
  });

  it("trusts a sealed file that was found sound only while it is unchanged", async () => {
    const chain = "nodes/p1-consenter/data/store/chains/consensus";
    const trustedHeight = async () => {
      stage.tidy();
      await take();
      return stage.soundUpTo(chain)?.height;
    };
    append("chains/consensus/blockfile_000001", record(2));
    append("chains/consensus/blockfile_000002", record(3));
    await take();
    assert.equal(await trustedHeight(), undefined);
    stage.markSound(chain);
    assert.equal(await trustedHeight(), 3);
    fs.utimesSync(inStore("chains/consensus/blockfile_000001"), 1, 1);
    assert.equal(await trustedHeight(), 2);
  });

  it("takes in files that appeared between the listing and the pause", async () => {
    once("freeze", freeze, () => {
      append("chains/consensus/blockfile_000001", record(2));
      append("batchDB/000002.ldb", "table");
    });
    const { height, sizes } = await take();
    assert.deepEqual([height, sizes["batchDB/000002.ldb"]], [3, 5]);
  });

  it("never writes through its link to a sealed file, and notices when that file is another", async () => {
    append("chains/consensus/blockfile_000001", record(2));
    await take();
    stage.tidy();
    const old = inStore("chains/consensus/blockfile_000000");
    fs.renameSync(old, join(root, "aside"));
    fs.rmSync(inStore("chains/consensus/blockfile_000001"));
    append("chains/consensus/blockfile_000000", record(0));
    assert.deepEqual([(await take()).height, fs.statSync(join(root, "aside")).size], [1, 140]);
  });

  it("refuses a chain with a gap", async () => {
    append("chains/consensus/blockfile_000002", record(9));
    await assert.rejects(take(), /has lost data\/store\/chains\/consensus\/blockfile_000001/);
  });

  it("has its guard resume a node when the run only stalls", async () => {
    const child = spawn("sleep", ["60"]);
    try {
      fs.writeFileSync(join(root, "node/process.json"), JSON.stringify({ format: 1, ...identify(child.pid) }));
      const store = new ProcessStorage(node, node.location.folder, {});
      await store.freeze();
      assert.equal(await store.isFrozen(), true);
      await guard.add({ kind: "resume", nodes: [node], withinMs: 100 });
      assert.ok(await pollUntil(async () => !(await store.isFrozen()), 20_000));
    } finally {
      child.kill("SIGKILL");
    }
  });
});
