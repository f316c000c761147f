import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { PASSWORD, S3_ENV, startS3On } from "../../support/backup.mjs";
import { needsDocker, onDocker, TestEngine } from "../../support/docker/engine.mjs";
import { FABRICX, Home } from "../../support/home.mjs";
import { changedKeys, NO_CHANGES } from "../../support/inspect.mjs";
import { killWhen } from "../../support/kill.mjs";
import { needs } from "../../support/requirements.mjs";

describe("a fresh CI runner for each job, with the state in S3 @long", function () {
  this.timeout(900_000);
  const homes = [];
  let engine, shared, repository, args;

  /** A machine that has nothing but the stack file, and a host name of its own. */
  function newMachine(env = { CI: "true" }) {
    const home = engine.serve(new Home());
    homes.push(home);
    Object.assign(home.env, shared, env);
    home.prefix = [
      ...home.prefix,
      "unshare",
      "--uts",
      "sh",
      "-c",
      'hostname "$0" && exec "$@"',
      `runner-${homes.length}`,
    ];
    return { home, stack: home.stack("demo", onDocker(args), { "fabric-x:backup": { repository } }) };
  }

  function job(command, ...flags) {
    const { home, stack } = newMachine();
    return home.try(command, stack, ...flags, "--json");
  }

  async function assertJob(code, command, ...flags) {
    const result = await job(command, ...flags);
    assert.equal(result.code, code, result.stderr + result.stdout);
    return JSON.parse(result.stdout);
  }

  before(async function () {
    await needsDocker(this);
    await needs(this, "restic");
    engine = await TestEngine.create();
    const s3 = await startS3On(this, engine.machine);
    repository = `s3:${await s3.makeBucket("backups")}`;
    shared = {
      ...S3_ENV,
      ...(await s3.backend("state")),
      PULUMI_CONFIG_PASSPHRASE: "shared",
      RESTIC_PASSWORD: PASSWORD,
    };
    args = { committers: 1, namespaces: { token: {} } };
  });
  after(async () => {
    await engine?.dispose();
    for (const home of homes) await home.dispose();
  });

  it("is told how to clear the lock of a cancelled job, and then finishes its work", async () => {
    const { home, stack } = newMachine();
    assert.ok(await killWhen(home.spawn([process.execPath, FABRICX, "up", stack, "--yes"]), /p1-postgres/));
    const { error } = await assertJob(1, "up", "--yes");
    assert.match(error, /on runner-1\)[^]*cancelled CI job, run "fabricx unlock STACK"/);
    await assertJob(0, "unlock", "--yes");
    await assertJob(0, "up", "--yes");
    assert.deepEqual((await assertJob(0, "preview")).changes, NO_CHANGES);
  });

  it("previews and makes a change, and restarts no more than it must", async () => {
    const before = await engine.starts();
    args = { ...args, namespaces: { token: {}, deeds: {} }, settings: { query: { logLevel: "debug" } } };
    const previewed = await assertJob(2, "preview");
    assert.deepEqual((await assertJob(0, "up", "--yes")).changes.create, previewed.changes.create);
    assert.deepEqual(changedKeys(before, await engine.starts()), ["p1-query"]);
  });

  it("gives a laptop the manifest by one command, from a stack file or from a project", async () => {
    const { home, stack } = newMachine({});
    await home.exits(1, "status");
    assert.deepEqual(await home.run("attach", stack), { networks: ["demo"] });
    assert.ok((await home.run("status")).nodes.every(({ running }) => running));
    assert.equal((await home.run("put", "deeds", "house", "alice")).status, "COMMITTED");
    await home.run("backup");

    const other = newMachine({}).home;
    fs.writeFileSync(join(other.root, "Pulumi.yaml"), "name: fabric-x\nruntime: nodejs\n");
    assert.match((await other.exits(1, "attach")).error, /No stack is selected/);
    await other.run("attach", "--stack", "demo");
    assert.equal((await other.run("get", "deeds", "house")).value, "alice");
    assert.equal((await other.run("snapshots")).length, 1);
  });

  it("destroys it", async () => {
    await assertJob(0, "destroy", "--yes");
    await engine.assertNothingLeft(homes.at(-1));
  });
});
