import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import * as support from "../../support/backup.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { filesUnder } from "../../support/inspect.mjs";
import { canMakeMachines } from "../../support/machine.mjs";
import { needs, needsNetwork, ordering, skipFor } from "../../support/requirements.mjs";

const { flipByte, PASSWORD, stockRestic } = support;
const MARK = "a value that the test finds in the block files";
const KEEPER = ordering === "arma" ? "assembler" : "sidecar";

describe("backups of damaged data, with keep: { last: 2 }", () => {
  let home, restic, repository, writes;
  const namesOf = (role) =>
    home
      .network("worn")
      .nodes.filter((node) => node.role === role)
      .map(({ name }) => name);
  const damagedIn = ({ damaged }) => damaged.map(({ node }) => node).sort();
  const needsArma = (context) => ordering === "arma" || skipFor(context, "arma");

  /** The node's largest file that ends like this. */
  function fileOf(node, ending = "blockfile_000000") {
    const paths = filesUnder(join(home.nodeFolder("worn", node), "data/store")).filter((path) => path.endsWith(ending));
    return paths.sort((a, b) => fs.statSync(b).size - fs.statSync(a).size)[0];
  }
  /** A consenter holds no transaction, and its first decision holds the genesis block. */
  const flip = (node) =>
    flipByte(fileOf(node), node.endsWith("consenter") ? 1000 : fs.readFileSync(fileOf(node)).indexOf(MARK));
  function cut(node) {
    const path = fileOf(node);
    const whole = fs.readFileSync(path);
    fs.truncateSync(path, whole.length - 7);
    return () => fs.writeFileSync(path, whole);
  }
  async function write() {
    writes = String(Number(writes ?? 0) + 1);
    await home.run("put", "token", "marked", MARK);
    await home.run("put", "token", "count", writes);
  }
  async function assertRestores(expected, ...args) {
    const result = await home.run("restore", ...args, "--yes");
    for (const party of [1, 2]) {
      assert.equal((await home.run("get", "token", "count", "--party", party)).value, expected);
    }
    assert.deepEqual((await home.run("verify", "--state")).findings, []);
    return result;
  }

  before(async function () {
    await needsNetwork(this);
    restic = await support.resticProgram(this);
    home = new Home().withoutCheckpoints();
    repository = join(home.root, "repository");
    fs.writeFileSync(join(home.root, "the password"), PASSWORD);
    home.env.RESTIC_PASSWORD_COMMAND = `cat "${join(home.root, "the password")}"`;
    home.env.RESTIC_CACHE_DIR = join(home.root, "cache");
    const network = { runtime: "process", ordering, parties: 4, committers: 2, basePort: await freeBasePort() };
    const backup = { repository, keep: { last: 2 } };
    await home.up(home.stack("worn", { ...network, namespaces: { token: {} } }, { "fabric-x:backup": backup }));
    await write();
  });
  after(() => home?.dispose());

  it("made the repository with the password that RESTIC_PASSWORD_COMMAND prints", async () => {
    const { id, damaged, complete } = await home.run("backup");
    assert.deepEqual([damaged, complete], [[], true]);
    assert.equal(JSON.parse(stockRestic(restic, repository, "snapshots", "--json"))[0].id, id);
    const command = home.env.RESTIC_PASSWORD_COMMAND;
    assert.equal((await home.run("snapshots", "--repo", repository, "--password-command", command))[0].id, id);
    assert.match((await home.try("snapshots", "--insecure-no-password")).stderr, /--insecure-no-password is refused/);
  });

  for (const [what, harm, tag] of [
    ["a flipped byte", flip, ""],
    ["a cut file", cut, " @long"],
  ]) {
    it(`keeps those that restore when every ${KEEPER} has ${what}, and names the newest${tag}`, async () => {
      await write();
      const { id } = await home.run("backup");
      const good = (await home.run("snapshots")).map((each) => each.id);
      const repairs = namesOf(KEEPER).map(harm);
      for (let round = 0; round < 3; round++) {
        const { error } = await home.exits(1, "backup");
        assert.match(
          error,
          new RegExp(`would not restore: no ${KEEPER} has a sound ledger. Damaged: p1-${KEEPER} \\(`),
        );
      }
      const listed = await home.run("snapshots");
      assert.deepEqual(
        listed.map((each) => each.restorable && each.id),
        [...good, false, false],
      );
      assert.equal((await home.run("freshness")).newest.id, id);
      assert.ok(
        (await home.exits(1, "restore", "--yes")).error.includes(`newest backup that works is ${id.slice(0, 8)}`),
      );
      repairs.forEach((repair) => repair());
    });
  }

  it("says which copy is damaged, keeps the last sound backup, and restores from the other copies", async () => {
    const sound = await home.run("backup");
    await write();
    const victims = [...new Set([`p1-${KEEPER}`, "p1-sidecar"])];
    victims.forEach(flip);
    for (let round = 0; round < 3; round++) {
      const result = await home.run("backup");
      assert.deepEqual([damagedIn(result), result.complete, result.restorable], [victims, false, true]);
      assert.match(result.warnings[0], /^Damaged: p1-\w+ \(block \d+: its transactions do not match/);
    }
    assert.equal(support.statusOf(home, "worn").tasks.backup.state, "degraded");
    const listed = await home.run("snapshots");
    assert.deepEqual([listed.length, listed[0].id], [3, sound.id]);
    assert.deepEqual(damagedIn(await assertRestores(writes)), victims);
    assert.deepEqual((await home.run("backup")).damaged, []);
  });

  for (const [what, harm, party] of [
    ["a flipped byte", flip, 2],
    ["a cut file", cut, 1],
  ]) {
    it(`drills and restores when every node of party ${party} has ${what} @long`, async function () {
      needsArma(this);
      if (!canMakeMachines()) skipFor(this, "right to make a network namespace");
      await write();
      const victims = ["assembler", "batcher", "consenter", "sidecar"].map((role) => `p${party}-${role}`);
      victims.forEach(harm);
      assert.deepEqual(damagedIn(await home.run("backup")), victims);
      assert.match((await home.run("drill")).warnings[0], /^Damaged in the backup/);
      await assertRestores(writes);
    });
  }

  it("repairs one party of the live network from a backup in which it is damaged @long", async function () {
    needsArma(this);
    await write();
    flip("p3-assembler");
    const log = fileOf("p3-consenter", ".wal");
    flipByte(log, 40);
    assert.deepEqual(damagedIn(await home.run("backup")), ["p3-assembler", "p3-consenter"]);
    await assertRestores(writes, "--party", 3);
    assert.deepEqual((await home.run("backup")).damaged, []);
  });

  it("fills the sidecars from the orderers when all of them are damaged @long", async function () {
    needsArma(this);
    await write();
    namesOf("sidecar").forEach(flip);
    assert.deepEqual(damagedIn(await home.run("backup")), namesOf("sidecar"));
    await assertRestores(writes);
  });

  it("names the newest backup that works when the repository is damaged", async () => {
    const older = await home.run("backup");
    const olderPacks = support.packsOf(repository);
    await write();
    const newer = await home.run("backup");
    const advice = new RegExp(`newest (backup that works|that can) is ${older.id.slice(0, 8)}`);
    for (const harm of [
      () => support.damagePacks(repository, olderPacks),
      () => flipByte(join(repository, "snapshots", newer.id), 20),
    ]) {
      const repair = harm();
      fs.rmSync(home.env.RESTIC_CACHE_DIR, { recursive: true });
      assert.match((await home.exits(1, "restore", "--yes")).error, advice);
      assert.equal((await home.run("restore", older.id, "--dry-run")).height, older.height);
      repair();
    }
  });

  it("rebuilds a database whose dump the repository has lost @long", async () => {
    await write();
    const { id } = await home.run("backup");
    const repair = support.damageStoredFile(restic, repository, id, "nodes/p2-postgres/dump.sql");
    assert.ok(damagedIn(await assertRestores(writes).finally(repair)).includes("p2-postgres"));
  });

  it("restores though restic may not set a file's extended attributes @long", async function () {
    await needs(this, "python3", "setpriv");
    if (process.getuid() !== 0) skipFor(this, "root");
    const mark = join(home.root, "labelling/restic");
    fs.mkdirSync(join(home.root, "labelling"));
    const label = `python3 -c 'import os; os.setxattr("index.json", "security.fabricx", b"label")'`;
    fs.writeFileSync(mark, `#!/bin/sh\n[ "$1" != backup ] || ${label} || exit\nexec '${restic}' "$@"\n`, {
      mode: 0o755,
    });
    const { code, stderr } = await support.fabricxWith(home, { PATH: support.pathWith(mark) }, "backup").done;
    assert.equal(code, 0, stderr);
    home.prefix = ["setpriv", "--bounding-set=-sys_admin"];
    try {
      const argv = [restic, "restore", "latest", "--repo", repository, "--target", join(home.root, "extracted")];
      assert.match((await home.spawn(argv).done).stderr, /xattr.*not permitted/, "stock restic meets the fault");
      assert.deepEqual((await home.run("restore", "--dry-run")).damaged, []);
    } finally {
      home.prefix = [];
    }
  });
});
