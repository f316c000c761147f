import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { entriesIn } from "../../../dist/lib/backup/continuous/entries.js";
import { readShipped } from "../../../dist/lib/backup/continuous/labels.js";
import { runShipper } from "../../../dist/lib/backup/continuous/shipper/index.js";
import { identify, isAlive } from "../../../dist/lib/os/process-identity.js";
import { readBlockFiles } from "../../../dist/lib/protocol/block-files.js";
import { pollUntil, sleep } from "../../../dist/lib/util/wait.js";
import * as support from "../../support/backup.mjs";
import { untilShipped } from "../../support/continuous.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { filesUnder, NO_CHANGES } from "../../support/inspect.mjs";
import { canMakeMachines } from "../../support/machine.mjs";
import { needsNetwork, ordering, skipFor } from "../../support/requirements.mjs";

const { assertHolds, Load, PASSWORD, stockRestic } = support;

describe("a continuous backup, and restores to a point", () => {
  let home, restic, repository, copy, network, backup, chosen;
  const stack = () => home.stack("flow", network, { "fabric-x:backup": backup });
  const put = (key, value) => home.run("put", "token", key, value);
  const valueOf = async (key) => JSON.parse((await home.try("get", "token", key, "--json")).stdout).value;
  const restore = (...args) => home.run("restore", ...args, "--yes");
  const needsArma = (context) => ordering === "arma" || skipFor(context, "arma");
  const shipperLog = () => fs.readFileSync(join(home.nodeFolder("flow", "shipper"), "node.log"), "utf8");
  const smallRepositories = () => fs.readdirSync(repository).filter((name) => name.startsWith("recent-"));

  /** Headers and signatures, of the node that the ledger comes back from. */
  function signedBlocks(height) {
    const chains = join(
      home.nodeFolder("flow", ordering === "arma" ? "p1-assembler" : "p1-sidecar"),
      "data/store/chains",
    );
    const blocks = [...readBlockFiles(join(chains, fs.readdirSync(chains)[0]))].slice(1, height);
    return blocks.map(({ header, metadata }) => ({ header, signatures: metadata[0] }));
  }

  async function assertLevelWithoutGap() {
    const { gaps, window } = await untilShipped(home);
    assert.deepEqual([gaps, window.to.height], [[], (await home.run("status")).height]);
  }

  async function assertNewestRestores(key, value, ...args) {
    await put(key, value);
    await assertLevelWithoutGap();
    assert.ok((await restore(...args)).history);
    assert.equal(await valueOf(key), value);
    assert.deepEqual((await home.run("verify", "--state")).findings, []);
  }

  before(async function () {
    await needsNetwork(this);
    restic = await support.resticProgram(this);
    home = new Home().withoutCheckpoints();
    repository = join(home.root, "disk/repository");
    copy = join(home.root, "copy");
    network = { runtime: "process", ordering, parties: 4, committers: 1, basePort: await freeBasePort() };
    network.namespaces = { token: {} };
    backup = { repository, password: PASSWORD, continuous: true };
    await home.up(stack());
  });
  afterEach(function () {
    if (this.currentTest.state === "failed")
      console.log(this.currentTest.err, shipperLog().split("\n").slice(-20).join("\n"));
  });
  after(() => home?.dispose());

  it("can restore the network as soon as up has ended, and shows the window", async () => {
    const { fresh, count, window, gaps, lagBlocks } = await home.run("freshness");
    const { height, monitors, troubles } = await home.run("status");
    assert.deepEqual([fresh, count, gaps, lagBlocks, window.to.height, troubles], [true, 1, [], 0, height, []]);
    assert.deepEqual(
      monitors.map(({ name, running }) => [name, running]),
      [["shipper", true]],
    );
    const { stdout } = await home.try("freshness", "--prometheus");
    assert.match(stdout, /^fabricx_backup_window_gaps\{network="flow",backup="default"\} 0$/m);
    assert.match(stdout, /^fabricx_backup_shipping_lag_seconds\{.*\} 0$/m);
  });

  it("goes to just before a transaction, under load, and keeps the blocks up to there as they were", async () => {
    const load = await new Load(home.client("flow")).warmUp();
    await put("balance", "100");
    chosen = await put("balance", "0");
    await put("later", "too").finally(() => load.stop());
    await untilShipped(home);
    const before = signedBlocks();

    const { stdout } = await home.try("restore", "--before-tx", chosen.txId, "--dry-run");
    const { height, blocksLost } = await restore("--before-tx", chosen.txId);
    assert.match(stdout, new RegExp(`can go on from block ${height - 1} of .*Nothing was changed`, "s"));
    assert.ok(height <= chosen.blockNumber && blocksLost === before.length + 1 - height);
    assert.deepEqual([await valueOf("balance"), await valueOf("later")], ["100", undefined]);
    await home.exits(1, "tx", chosen.txId);
    assert.deepEqual(
      signedBlocks(height).map(({ header }) => header),
      before.slice(0, height - 1).map(({ header }) => header),
    );
    assert.deepEqual((await home.run("verify", "--state")).findings, []);
    await put("balance", "50");
    await home.exits(1, "tx", chosen.txId);
  });

  it("keeps the history that it left behind apart, and can go back to it", async () => {
    const { leftBehind } = await untilShipped(home);
    assert.equal(leftBehind.length, 1);
    assert.match(
      (await home.exits(1, "restore", "--before-tx", chosen.txId, "--dry-run")).error,
      /No shipped block has/,
    );
    await restore("--history", leftBehind[0].history);
    assert.deepEqual([await valueOf("balance"), await valueOf("later")], ["0", "too"]);
    assert.equal((await untilShipped(home)).leftBehind.length, 1, "which is now the other");
  });

  it("goes to a time and to a block, never later @long", async () => {
    const first = await put("step", "1");
    await untilShipped(home);
    const between = new Date().toISOString();
    await put("step", "2");
    await untilShipped(home);
    const dry = (...args) => home.run("restore", ...args, "--dry-run");
    assert.equal((await dry("--to-block", first.blockNumber)).height, first.blockNumber + 1);
    const { height, time } = await restore("--to-time", between);
    assert.deepEqual([height, time <= between, await valueOf("step")], [first.blockNumber + 1, true, "1"]);
  });

  it("refuses a point that it does not have, and says which it has @long", async () => {
    const errorOf = async (...args) => (await home.try("restore", ...args, "--yes")).stderr;
    assert.match(
      await errorOf("--to-time", "2020-01-01T00:00Z"),
      /No point at or before 2020.*The earliest is block \d+ of/,
    );
    assert.match(await errorOf("--to-block", "0"), /No point at or before block 0/);
    assert.match(await errorOf("--to-time", "2027-04-31T00:00Z"), /with its zone/);
    assert.match(await errorOf("--to-time", "2027-04-01 10:00"), /with its zone/);
    assert.match(await errorOf("--to-block", "3", "--before-tx", "a"), /either --to-block or --before-tx/);
    assert.match(await errorOf("--to-block", "3", "--party", "1"), /cannot go with --party/);
    assert.match(await errorOf("--history", "nope"), /no history "nope"/);
  });

  it("uploads nothing while the network is idle, and stock restic reads what it has @long", async () => {
    const { txId } = await put("last", "before the rest");
    await untilShipped(home);
    const stored = () => filesUnder(repository).filter((path) => !path.includes("/locks/"));
    let files;
    assert.ok(await pollUntil(() => String(files) === String((files = stored())), 60_000, 5000));
    await sleep(12_000);
    assert.deepEqual(stored(), files);

    stockRestic(restic, repository, "check", "--read-data");
    const { encrypt } = JSON.parse(stockRestic(restic, repository, "cat", "masterkey"));
    const password = join(home.root, "inner password");
    fs.writeFileSync(password, createHash("sha256").update(encrypt).digest("hex"));
    const target = join(home.root, "extracted");
    stockRestic(
      restic,
      join(repository, smallRepositories()[0]),
      "-p",
      password,
      "restore",
      "latest",
      "--target",
      target,
    );
    assert.ok([...entriesIn(target)].at(-1).blocks[0].entries[0].includes(txId));
    assert.ok(!filesUnder(repository).some((path) => fs.readFileSync(path).includes(txId)), "it is encrypted");
  });

  it("leaves no gap after it is killed @long", async () => {
    const load = await new Load(home.client("flow"), { writers: 4 }).warmUp();
    for (let kills = 0; kills < 3; kills++) {
      const pid = home.pidOf("flow", "shipper");
      process.kill(pid, "SIGKILL");
      // The record is missing for a moment while the process is replaced.
      const record = join(home.nodeFolder("flow", "shipper"), "process.json");
      const isBack = () => fs.existsSync(record) && home.pidOf("flow", "shipper") !== pid;
      assert.ok(await pollUntil(isBack, 60_000), "the supervisor starts it again");
      await sleep(1000 + 700 * kills);
    }
    await load.stop();
    await assertNewestRestores("killed", "thrice");
    await assertHolds(home.client("flow"), load.acknowledged);
  });

  it("says so while the repository is away, and leaves no gap @long", async () => {
    const disk = join(home.root, "disk");
    fs.renameSync(disk, `${disk} away`);
    // A file in its place, so that nothing can make the folder again.
    fs.writeFileSync(disk, "");
    const early = await put("away", "1");
    const isReported = async () =>
      (await home.run("status")).troubles.some(({ text }) => /The shipper of job "default"/.test(text));
    assert.ok(await pollUntil(isReported, 90_000, 1000));
    const between = new Date().toISOString();
    await put("away", "2");
    fs.rmSync(disk);
    fs.renameSync(`${disk} away`, disk);
    await assertLevelWithoutGap();
    assert.equal((await home.run("restore", "--to-time", between, "--dry-run")).height, early.blockNumber + 1);
  });

  it("ships while a party is down or frozen, and after the primary has changed @long", async function () {
    needsArma(this);
    await home.run("stop", "--party", 2);
    await put("down", "party 2");
    await untilShipped(home);
    await home.run("start");
    const frozen = ["consenter", "assembler"].map((role) => identify(home.pidOf("flow", `p1-${role}`)));
    for (const { pid } of frozen) process.kill(pid, "SIGSTOP");
    try {
      await put("frozen", "party 1");
      await untilShipped(home);
    } finally {
      // The supervisor may have ended the consenter.
      for (const { pid } of frozen.filter(isAlive)) process.kill(pid, "SIGCONT");
    }
    await assertNewestRestores("all", "are back");
  });

  it("follows a party that joins and a new namespace, and restores to either side of that @long", async function () {
    needsArma(this);
    const earlier = await put("parties", "four");
    const four = structuredClone(network);
    Object.assign(network, { parties: 5, namespaces: { token: {}, later: {} } });
    await home.up(stack());
    await assertNewestRestores("parties", "five");
    assert.equal((await home.run("put", "later", "key", "value")).status, "COMMITTED");
    assert.deepEqual((await home.run("preview", stack())).changes, NO_CHANGES);

    await restore("--to-block", earlier.blockNumber);
    assert.deepEqual([await valueOf("parties"), (await home.run("status")).quorum.parties], ["four", 4]);
    network = four;
    assert.deepEqual((await home.run("preview", stack())).changes, NO_CHANGES);
  });

  it("can restore one party, and refill another, after a restore to a point @long", async function () {
    needsArma(this);
    await put("one", "party");
    assert.equal((await restore("--party", 3)).blocksLost, 0);
    await home.run("stop", "--party", 4);
    for (const role of ["router", "batcher", "consenter", "assembler"]) {
      fs.rmSync(join(home.nodeFolder("flow", `p4-${role}`), "data"), { recursive: true });
    }
    await home.up(stack());
    assert.deepEqual((await home.run("verify", "--state")).findings, []);
  });

  it("proves the newest point in a drill @long", async function () {
    if (!canMakeMachines()) skipFor(this, "right to make a network namespace");
    const { blockNumber } = await put("drilled", "yes");
    await untilShipped(home);
    const { ok, history, height } = await home.run("drill");
    assert.deepEqual([ok, typeof history, height], [true, "string", blockNumber + 1]);
  });

  it("ships to a copy that is added, under a new password too @long", async () => {
    Object.assign(backup, { copies: [{ repository: copy }], password: "another password" });
    await home.up(stack());
    const { blockNumber } = await put("copied", "yes");
    await untilShipped(home);
    const hasIt = async () => (await home.run("restore", "--repository", copy, "--dry-run")).height === blockNumber + 1;
    assert.ok(await pollUntil(hasIt, 60_000, 500));
    Object.assign(backup, { copies: undefined, password: PASSWORD, keep: { last: 2 } });
    await home.up(stack());
  });

  it("keeps the repositories small through many segments, and the window whole under keep @long", async () => {
    const { genesisHash } = (await home.run("freshness")).newest;
    await home.run("stop", "shipper");
    const pace = { uploadMs: 500, archiveMs: 2000, segmentBytes: 1, segmentMs: 86_400_000, checkMs: 10_000 };
    const ending = new AbortController();
    const said = [];
    const job = { home: home.path, network: "flow", name: "default" };
    const shipping = runShipper(job, { signal: ending.signal, say: (line) => said.push(line), pace });
    const parts = () => {
      const snapshots = JSON.parse(stockRestic(restic, repository, "snapshots", "--json", "--no-lock"));
      return readShipped(snapshots, genesisHash).parts;
    };
    const serials = () => parts().map(({ segment }) => segment.serial);
    // By height, not by serial: a history that was left behind can be older than the backup and yet reach past it.
    const segmentsBelow = (height) => {
      const all = parts();
      const reaching = all.filter(({ end }) => end.height >= height).map(({ segment }) => segment.id);
      return all.map(({ segment }) => segment.id).filter((id) => !reaching.includes(id));
    };
    const writeSegments = async (count) => {
      const goal = Math.max(...serials()) + count;
      assert.ok(
        await pollUntil(() => put("segment", Date.now()).then(() => Math.max(...serials()) >= goal), 120_000, 1000),
        said.join("\n"),
      );
    };
    let oldest, early;
    try {
      await writeSegments(2);
      oldest = await home.run("backup");
      assert.notDeepEqual(segmentsBelow(oldest.height), [], "an earlier backup still needs them");
      early = await put("early", "yes");
      await writeSegments(2);
      await home.run("backup");
      await writeSegments(2);
      assert.deepEqual(segmentsBelow(oldest.height), [], "the segments before the oldest backup are gone");
    } finally {
      ending.abort();
      await shipping;
      await home.run("start", "shipper");
    }
    for (const name of smallRepositories()) assert.ok(fs.readdirSync(join(repository, name, "snapshots")).length < 20);
    const { window, gaps, leftBehind } = await untilShipped(home);
    assert.deepEqual([window.from.height, gaps], [oldest.height, []]);
    assert.ok(leftBehind.every(({ to }) => to.height >= oldest.height));
    assert.equal((await home.run("restore", "--to-block", early.blockNumber, "--dry-run")).id, oldest.id);
    await assertNewestRestores("after", "many segments");
  });

  it("does not pass over the last minutes in silence when they cannot be read @long", async () => {
    await put("unreadable", "soon");
    await untilShipped(home);
    await home.run("stop", "shipper");
    const repairs = smallRepositories().map((name) => support.flipByte(join(repository, name, "config"), 20));
    const { error } = await home.exits(1, "restore", "--yes");
    assert.match(error, /last minutes of shipped blocks cannot be read.*Nothing was changed. Try an earlier point/s);
    const [, block] = /--to-block (\d+)/.exec(error);
    assert.match((await home.run("restore", "--to-block", block, "--dry-run")).warnings[0], /may hold a nearer point/);
    repairs.forEach((repair) => repair());
  });

  it("ends the shipper when continuous is switched off, and then takes a later backup for the newest", async () => {
    backup.continuous = false;
    assert.equal((await home.up(stack())).changes.delete, 1);
    assert.equal(fs.existsSync(home.nodeFolder("flow", "shipper")), false);
    await put("unshipped", "yes");
    const { id } = await home.run("backup");
    const plan = await home.run("restore", "--dry-run");
    assert.deepEqual([plan.id, plan.history], [id, undefined]);
  });
});
