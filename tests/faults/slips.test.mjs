import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { waitUntilCaughtUp } from "../../dist/lib/lifecycle/catch-up.js";
import { identify } from "../../dist/lib/os/process-identity.js";
import { pollUntil, sleep } from "../../dist/lib/util/wait.js";
import { jumpClock } from "../support/clock.mjs";
import { FABRICX, freeBasePort, Home } from "../support/home.mjs";
import { NO_CHANGES, pidsOf } from "../support/inspect.mjs";
import { canMakeMachines } from "../support/machine.mjs";
import { NOBODY, runAsNobody } from "../support/other-user.mjs";
import { needs, needsNetwork, skipFor } from "../support/requirements.mjs";

/** What is in a folder, and in those below it that other users may enter. */
function withinReachOfOthers(folder) {
  return fs.readdirSync(folder).flatMap((name) => {
    const path = join(folder, name);
    const found = fs.lstatSync(path);
    const below = found.isDirectory() && found.mode & 0o011 ? withinReachOfOthers(path) : [];
    return found.isSymbolicLink() ? [] : [{ path, mode: found.mode, isFile: found.isFile() }, ...below];
  });
}

describe("an operator's slips @long", function () {
  this.timeout(600_000);
  let home, network, stack;
  const declare = (more, backup) =>
    home.stack(
      "demo",
      { ...network, ...more },
      { "fabric-x:backup": { repository: join(home.root, "repository"), password: "only for this test", ...backup } },
    );
  const state = () => join(home.path, "state");
  const withUmask = (mask) => (home.prefix = ["sh", "-c", `umask ${mask} && exec "$@"`, "sh"]);
  async function assertWhole() {
    assert.equal((await home.run("get", "token", "alice")).value, "100");
    assert.equal((await home.run("put", "token", "bob", "1")).status, "COMMITTED");
    assert.deepEqual((await home.run("verify", "--state")).findings, []);
  }

  before(async function () {
    await needsNetwork(this, "arma");
    await needs(this, "restic");
    home = new Home().withoutCheckpoints();
    home.env.RESTIC_PASSWORD = "only for this test";
    network = { runtime: "process", parties: 4, committers: 1, basePort: await freeBasePort() };
    network.namespaces = { token: {} };
    stack = declare();
  });
  after(() => home?.dispose());

  it("umask 000 leaves nothing that others can write, and no key that they can read", async () => {
    withUmask("000");
    fs.mkdirSync(home.path, { mode: 0o755 });
    await home.up(stack);
    await home.run("put", "token", "alice", "100");
    await home.run("backup");
    const within = withinReachOfOthers(home.path);
    assert.ok(within.length > 0);
    assert.deepEqual(
      within.filter(({ mode }) => mode & 0o022),
      [],
    );
    const isReadable = ({ isFile, mode }) => isFile && mode & 0o044;
    assert.deepEqual(
      within.filter(isReadable).filter(({ path }) => /PRIVATE KEY/.test(fs.readFileSync(path))),
      [],
    );
  });

  it("umask 077 restores, and lets Postgres in under its own account", async () => {
    withUmask("077");
    await home.run("restore", "--yes");
    await assertWhole();
    home.prefix = [];
  });

  it("deleting a running node's folder is put right by up", async () => {
    const pid = home.pidOf("demo", "p3-consenter");
    fs.rmSync(home.nodeFolder("demo", "p3-consenter"), { recursive: true });
    try {
      await home.up(stack);
      assert.equal(identify(pid), undefined);
    } finally {
      if (identify(pid)) process.kill(pid, "SIGKILL");
    }
    await assertWhole();
  });

  it("deleting the state gets no second network over the first, and nothing is changed once it is back", async () => {
    const pids = pidsOf(home, "demo");
    fs.cpSync(state(), `${state()}.kept`, { recursive: true });
    fs.rmSync(join(state(), ".pulumi"), { recursive: true });
    const { error } = await home.exits(1, "up", stack, "--yes");
    assert.match(error, /already holds a network of this name, deployed by stack .* with other state/);
    assert.deepEqual(pidsOf(home, "demo"), pids);
    await assertWhole();
    fs.rmSync(state(), { recursive: true });
    fs.renameSync(`${state()}.kept`, state());
    assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
  });

  it("up from a state that is older than a change of keys loses nothing", async () => {
    fs.cpSync(state(), `${state()}.old`, { recursive: true });
    const renewed = { keyGenerations: { "p2-consenter": 2 } };
    await home.up(declare(renewed));
    fs.renameSync(state(), `${state()}.new`);
    fs.renameSync(`${state()}.old`, state());
    // The channel goes back to the keys that this state has.
    await home.up(declare());
    assert.deepEqual((await home.run("status")).troubles, []);
    await assertWhole();
    fs.rmSync(state(), { recursive: true });
    fs.renameSync(`${state()}.new`, state());
    Object.assign(network, renewed);
    await home.up(declare());
    await assertWhole();
  });

  it("a clock that jumps ahead ends no wait, and restarts no node", async () => {
    const pids = pidsOf(home, "demo");
    const network = home.network("demo");
    const client = home.client("demo");
    const said = [];
    let putBack;
    process.kill(pids["p1-validator"], "SIGSTOP");
    const waits = Promise.all([
      client.submit([{ namespace: "token", writes: [{ key: "late", value: "1" }] }]),
      waitUntilCaughtUp(network, network.nodes, (text) => said.push(text)),
    ]);
    try {
      await Promise.race([waits, sleep(3000)]);
      // Past every time-out, and within the hour by which nodes let a request's time differ from theirs.
      putBack = jumpClock(10 * 60_000);
      await Promise.race([waits, sleep(6000)]);
      process.kill(pids["p1-validator"], "SIGCONT");
      assert.equal((await waits)[0].status, "COMMITTED");
    } finally {
      putBack?.();
      process.kill(pids["p1-validator"], "SIGCONT");
      client.close();
    }
    assert.deepEqual([said, pidsOf(home, "demo")], [[], pids]);
  });

  it("destroy during a backup is refused, and the backup ends well", async () => {
    const [begun, go] = ["begun", "go"].map((name) => join(home.root, name));
    await home.up(declare({}, { hooks: { before: `touch '${begun}'; until [ -e '${go}' ]; do sleep 0.1; done` } }));
    const { done } = home.spawn([process.execPath, FABRICX, "backup"]);
    assert.ok(await pollUntil(() => fs.existsSync(begun), 60_000));
    const { code, stderr } = await home.try("destroy", stack, "--yes");
    fs.writeFileSync(go, "");
    const backup = await done;
    assert.equal(code, 1);
    assert.match(stderr, /A backup has been running since/);
    assert.equal(backup.code, 0, backup.stderr);
    await assertWhole();
  });

  it("deleting FABRICX_HOME under running nodes is put right by a restore", async () => {
    const pids = Object.values(pidsOf(home, "demo"));
    fs.rmSync(home.path, { recursive: true, maxRetries: 5 });
    try {
      await home.run("restore", "--repository", join(home.root, "repository"), "--yes");
      assert.deepEqual(pids.filter(identify), []);
    } finally {
      for (const pid of pids.filter(identify)) process.kill(pid, "SIGKILL");
    }
    await assertWhole();
  });
});

describe("an operator who is not root @long", () => {
  let home;
  after(() => home?.dispose());

  it("deploys, has a crash cured, backs up, restores, audits and destroys", async function () {
    const programs = ["pulumi", "arma", "committer", "postgres", "restic"];
    await needs(this, ...programs);
    if (!canMakeMachines()) skipFor(this, "right to make namespaces");
    home = new Home().withoutCheckpoints();
    runAsNobody(home, programs);
    const network = { runtime: "process", parties: 4, committers: 1, namespaces: { token: {} } };
    const backup = { repository: join(home.root, "repository"), password: "only for this test" };
    const stack = home.stack("demo", { ...network, basePort: await freeBasePort() }, { "fabric-x:backup": backup });
    await home.up(stack);
    const pids = pidsOf(home, "demo");
    assert.deepEqual([...new Set(Object.values(pids).map((pid) => fs.statSync(`/proc/${pid}`).uid))], [NOBODY]);

    process.kill(pids["p1-postgres"], "SIGKILL");
    const isWell = async () => (await home.try("status")).code === 0;
    assert.ok(await pollUntil(isWell, 120_000, 1000));
    await home.run("put", "token", "alice", "100");
    assert.notEqual(home.pidOf("demo", "p1-postgres"), pids["p1-postgres"]);

    await home.run("backup");
    await home.run("put", "token", "alice", "0");
    await home.run("restore", "--yes");
    assert.equal((await home.run("get", "token", "alice")).value, "100");
    assert.deepEqual((await home.run("verify", "--state")).findings, []);

    const restored = Object.values(pidsOf(home, "demo"));
    await home.run("destroy", stack, "--yes");
    assert.deepEqual(restored.filter(identify), []);
  });
});
