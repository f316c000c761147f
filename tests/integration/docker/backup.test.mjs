import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { driverOf, storageOf } from "../../../dist/lib/runtimes/nodes.js";
import { pollUntil, sleep } from "../../../dist/lib/util/wait.js";
import { killInPause, PASSWORD, resticProgram } from "../../support/backup.mjs";
import { needsDocker, onDocker, TestEngine } from "../../support/docker/engine.mjs";
import { Home } from "../../support/home.mjs";
import { NO_CHANGES } from "../../support/inspect.mjs";
import { needs, ordering } from "../../support/requirements.mjs";
import { needsSshd, startSshd } from "../../support/sshd.mjs";

const CLIENT = fileURLToPath(new URL("../../support/backup-client.mjs", import.meta.url));

/** Gives the backup, and the writes that were acknowledged before its instant. */
async function backUpUnderLoad(home) {
  const load = home.spawn([process.execPath, CLIENT, "write"]);
  assert.ok(await pollUntil(() => load.output.stderr.includes("warm"), 120_000), load.output.stderr);
  const backup = await home.run("backup").finally(() => load.child.kill());
  const writes = JSON.parse((await load.done).stdout).filter(({ at }) => at < Date.parse(backup.time));
  console.log(`      ${writes.length} writes; paused ${backup.pausedMs} ms; took ${backup.seconds} s`);
  return { backup, writes };
}

async function assertRestored(home, writes, party = 1) {
  const { code, stderr } = await home.spawn([process.execPath, CLIENT, "check", `${party}`], {
    input: JSON.stringify(writes),
  }).done;
  assert.equal(code, 0, stderr);
  assert.deepEqual((await home.run("verify", "--state")).findings, []);
  assert.equal((await home.run("put", "token", "after", "restore")).status, "COMMITTED");
}

function emptyHome(engine) {
  const home = engine.serve(new Home()).withoutCheckpoints();
  home.env.RESTIC_PASSWORD = PASSWORD;
  return home;
}

describe("backups on one Docker engine @long", () => {
  let engine, home, stack, repository, writes;
  const nodesOfParty = (id) => home.network("boxed").nodes.filter(({ partyId }) => partyId === id);

  before(async function () {
    await needsDocker(this);
    await resticProgram(this);
    engine = await TestEngine.create();
    home = emptyHome(engine);
    repository = join(engine.machine.folder, "repository");
    stack = home.stack("boxed", onDocker({ parties: 4, committers: 1, namespaces: { token: {} } }), {
      "fabric-x:backup": { repository },
    });
    await home.up(stack);
  });
  after(async () => {
    await engine?.dispose();
    await home?.dispose();
  });

  it("restores a backup taken under load onto an empty engine, where preview shows no change", async () => {
    ({ writes } = await backUpUnderLoad(home));
    await engine.wipe();
    await home.dispose();
    home = emptyHome(engine);
    const restored = await home.run("restore", "--repository", repository, "--yes");
    console.log(`      restored in ${restored.seconds} s`);
    stack = restored.stackFile;
    await assertRestored(home, writes);
    assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
  });

  describe("and then", () => {
    it("drills beside the live containers, and leaves them as they were", async () => {
      const world = async () => [
        (await engine.containers()).map(({ Id, State }) => `${Id} ${State.StartedAt}`),
        await engine.docker("volume", "ls", "--quiet"),
        await engine.docker("network", "ls", "--quiet"),
        (await home.run("status")).nodes.map(({ height }) => height),
      ];
      const before = await world();
      const drill = await home.run("drill");
      console.log(`      recovered in ${drill.recoverySeconds} s`);
      assert.deepEqual(await world(), before);
      await home.exits(1, "tx", drill.txId);
    });

    it("resumes the nodes when a backup is killed in its pause", async function () {
      await needs(this, "arma");
      const starts = await engine.starts();
      await killInPause(home);
      assert.equal((await home.run("put", "token", "after", "kill")).status, "COMMITTED");
      assert.deepEqual(await engine.starts(), starts);
    });

    // The engine's own pause hangs Docker 20.10 within a few such rounds.
    it("pauses a node while commands start in its container", async function () {
      await needs(this, "arma");
      const node = nodesOfParty(3).find(({ role }) => role === "consenter");
      const storage = storageOf(node);
      const files = await storage.list();
      for (let round = 0; round < 60; round++) {
        const command = driverOf(node).isListening();
        await sleep(round);
        await storage.freeze();
        assert.equal(await storage.isFrozen(), true);
        await storage.thaw();
        assert.equal(await command, true);
      }
      await storage.freeze();
      const sizes = await storage.sizesOf([...files, "none such"]);
      assert.deepEqual([...sizes.keys()], files);
      assert.equal(sizes.get(files[0]), (await storage.stat(files[0])).size);
      await storage.thaw();
      assert.equal(await storage.isFrozen(), false);
    });

    it("restores a party whose containers and volumes are gone into the live network", async function () {
      await needs(this, "arma");
      await home.run("backup");
      await home.run("put", "token", "since", "the backup");
      await engine.lose(nodesOfParty(2));
      assert.equal((await home.run("restore", "--party", 2, "--yes")).blocksLost, 0);
      assert.equal((await home.run("get", "token", "since")).value, "the backup");
      await assertRestored(home, writes);
    });

    it("fills such a party from the others at the next up", async function () {
      await needs(this, "arma");
      await engine.lose(nodesOfParty(4));
      await home.up(stack);
      await assertRestored(home, writes);
    });

    it("begins no second ledger when a quorum is gone, which restore brings back", async function () {
      await needs(this, "arma");
      await home.run("stop");
      await engine.lose([2, 3, 4].flatMap(nodesOfParty));
      const { error } = await home.exits(1, "up", stack, "--yes");
      assert.match(
        error,
        /data of p2-consenter, p3-consenter, p4-consenter is gone, so "up" would begin a second ledger/,
      );
      assert.deepEqual(
        (await engine.containers()).filter(({ Name, State }) => State.Running && /p[234]-/.test(Name)),
        [],
      );
      await home.run("restore", "--yes");
      await assertRestored(home, writes);
      // That run's refresh dropped the lost containers from the state.
      const { changes } = await home.up(stack);
      assert.deepEqual([changes.create, changes.replace, changes.delete], [0, 0, 0]);
    });

    it("takes a cold copy of the stopped network, and restores it in place", async () => {
      await home.run("put", "token", "cold", "kept");
      await home.run("stop");
      await home.run("backup", "--stopped");
      assert.ok((await engine.containers()).every(({ State }) => !State.Running));
      await home.run("start");
      await home.run("put", "token", "cold", "lost");
      const { blocksLost, setAside } = await home.run("restore", "--yes");
      assert.ok(blocksLost >= 1);
      assert.ok(fs.statSync(join(setAside, `p1-${ordering === "arma" ? "assembler" : "sidecar"}/data.tar`)).size > 0);
      assert.equal((await home.run("get", "token", "cold")).value, "kept");
      assert.deepEqual((await home.run("preview", stack, "--refresh")).changes, NO_CHANGES);
      await home.run("destroy", stack, "--yes");
      assert.deepEqual([await engine.containers(), await engine.docker("volume", "ls", "--quiet")], [[], ""]);
    });
  });
});

describe("backups across two hosts, one reached by ssh @long", () => {
  const NEAR = "10.77.0.1";
  const FAR = "10.77.0.2";
  let near, far, home, stack, repository, writes;

  before(async function () {
    await needsDocker(this);
    await needs(this, "arma");
    await needsSshd(this);
    await resticProgram(this);
    [near, far] = await Promise.all([TestEngine.create(), TestEngine.create()]);
    await near.machine.link(NEAR, far.machine, FAR);
    const { user, sshOptions } = await startSshd(far.machine, { PATH: far.env.PATH, DOCKER_HOST: far.host });
    const here = { host: NEAR, runtime: { kind: "docker", engine: near.host } };
    const there = { host: FAR, runtime: { kind: "docker", engine: `ssh://${user}@${FAR}`, sshOptions } };
    const parties = [{ ...here, committer: true }, here, here, { ...there, committer: true }].map((each) =>
      structuredClone({ committer: false, ...each }),
    );
    home = emptyHome(near);
    repository = join(near.machine.folder, "repository");
    stack = home.stack("spread", { parties, namespaces: { token: {} } }, { "fabric-x:backup": { repository } });
    await home.up(stack);
  });
  after(async () => {
    await Promise.all([near, far].map((engine) => engine?.dispose()));
    await home?.dispose();
  });

  it("restores a backup taken under load after both hosts were emptied", async () => {
    ({ writes } = await backUpUnderLoad(home));
    await Promise.all([near, far].map((engine) => engine.wipe()));
    await home.dispose();
    home = emptyHome(near);
    const restored = await home.run("restore", "--repository", repository, "--yes");
    console.log(`      restored in ${restored.seconds} s`);
    stack = restored.stackFile;
    await assertRestored(home, writes, 4);
    assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
  });

  it("names the party of a host that is down, and will not restore around it", async () => {
    await far.stop();
    const { complete, missing, warnings } = await home.run("backup");
    assert.deepEqual([complete, [...new Set(missing.map(({ partyId }) => partyId))]], [false, [4]]);
    assert.match(warnings[0], /p4-router.*The rest restores/s);
    assert.match((await home.exits(1, "restore", "--yes")).error, /Nothing was changed.*fork/s);
  });

  it("restores that backup once the host is back, and the missing party refills", async () => {
    await far.start();
    await home.run("restore", "--yes");
    await assertRestored(home, writes, 4);
  });
});
