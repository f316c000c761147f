import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { readIfPresent } from "../../../dist/lib/os/files.js";
import { isAlive } from "../../../dist/lib/os/process-identity.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { jobFile, resticProgram, statusOf } from "../../support/backup.mjs";
import { untilShipped } from "../../support/continuous.mjs";
import { needsCron, startCron } from "../../support/cron.mjs";
import { FABRICX, Home } from "../../support/home.mjs";
import { filesUnder, NO_CHANGES } from "../../support/inspect.mjs";
import { Machine } from "../../support/machine.mjs";
import { needs, needsNetwork } from "../../support/requirements.mjs";
import { needsSshd, startSshd } from "../../support/sshd.mjs";

const OWN_ENTRY = "17 4 1 1 * true # the user's own\n";
const NETWORK = { runtime: "process", ordering: "dev", parties: 1, basePort: 10_000, namespaces: { token: {} } };

describe("a schedule, on a network with the development orderer", () => {
  let machine, home, PATH, repository, stack, password, ssh;
  const crontab = () => machine.run(["crontab", "-l"], { PATH });
  const declare = (more) =>
    (stack = home.stack("timed", NETWORK, { "fabric-x:backup": { repository, scheduler: "cron", ...more } }));
  async function assertFires(where, task) {
    const file = (name) => jobFile(where, "timed", name);
    const hasSucceeded = () =>
      fs.existsSync(file("status.json")) && statusOf(where, "timed").tasks[task]?.state === "succeeded";
    assert.ok(await pollUntil(hasSucceeded, 140_000, 200), readIfPresent(file("schedule.log"))?.toString());
  }
  function newHome() {
    const made = new Home().withoutCheckpoints();
    made.path = made.env.FABRICX_HOME = join(made.root, "it's 100% $HOME");
    made.prefix = [...machine.prefix, "--mount"];
    made.env.PATH = PATH;
    return made;
  }

  before(async function () {
    await needsNetwork(this, "dev");
    await needs(this, "pulumi-resource-command");
    await resticProgram(this);
    needsCron(this);
    machine = await Machine.create();
    ({ PATH } = await startCron(machine));
    await machine.run(["sh", "-c", 'printf %s "$0" | crontab -', OWN_ENTRY], { PATH });
    repository = join(machine.folder, "repository");
    home = newHome();
  });
  after(async () => {
    await machine?.dispose();
    await home?.dispose();
  });

  it("fires from cron, with a generated password that the user is told to keep", async () => {
    const hooks = { before: `[ ! -t 0 ] && [ -z "$PULUMI_HOME" ]` };
    const always = "* * * * *";
    declare({ schedule: always, pruneSchedule: always, checkSchedule: always, timeZone: "Asia/Kathmandu", hooks });
    const { code, stderr } = await home.try("up", stack, "--yes");
    assert.equal(code, 0, stderr);
    assert.match(stderr, /The password of backup default is in .* Keep a copy elsewhere/);
    password = fs.readFileSync(jobFile(home, "timed", "password"), "utf8").trim();
    assert.ok(
      ![stderr, await crontab(), fs.readFileSync(jobFile(home, "timed", "run.sh"), "utf8")].join().includes(password),
    );
    for (const task of ["backup", "prune", "check"]) await assertFires(home, task);
  });

  it("is changed in place", async () => {
    await home.up(declare({ schedule: "0 3 1 1 *", timeZone: "UTC" }));
    assert.match(await crontab(), /^17 4 .*\n0(,\d+)? \* \* \* \* \/bin\/sh [^\n]*\n$/);
    // A run that cron began before the change may still hold the lock.
    assert.ok(await pollUntil(() => filesUnder(join(home.path, "backups/timed/lock")).length === 0, 60_000));
  });

  it("is removed by destroy, which keeps the backups and their password", async () => {
    await home.run("put", "token", "alice", "1");
    await home.run("backup");
    await home.run("destroy", stack, "--yes");
    assert.equal(await crontab(), OWN_ENTRY);
    assert.deepEqual(filesUnder(join(home.path, "backups")), [jobFile(home, "timed", "password")]);
  });

  it("comes back with a restore on an empty machine, where preview shows no change @long", async () => {
    await home.dispose();
    home = newHome();
    fs.writeFileSync(join(home.root, "password"), `${password}\n`);
    const { stackFile } = await home.run(
      "restore",
      "--repository",
      repository,
      "--password-file",
      join(home.root, "password"),
      "--yes",
    );
    assert.equal((await home.run("get", "token", "alice")).value, "1");
    assert.equal((await home.run("put", "token", "alice", "2")).status, "COMMITTED");
    assert.ok((await crontab()).includes(home.root));
    assert.deepEqual((await home.run("preview", stackFile)).changes, NO_CHANGES);
  });

  it("is installed over SSH, fires there with a drill, and takes its keys away when removed @long", async function () {
    await needsSshd(this);
    const { user, keyFile } = await startSshd(machine, { PATH });
    const far = { path: join(machine.folder, "far home") };
    const hostKey = fs.readFileSync(join(machine.folder, "host_key.pub"), "utf8").trim();
    const fabricx = join(machine.folder, "fabricx");
    fs.writeFileSync(
      fabricx,
      `#!/bin/sh\nFABRICX_TOOLS='${home.env.FABRICX_TOOLS}' exec '${process.execPath}' '${FABRICX}' "$@"\n`,
      { mode: 0o755 },
    );
    ssh = {
      host: "127.0.0.1",
      user,
      privateKey: fs.readFileSync(keyFile, "utf8"),
      hostKey,
      fabricx,
      home: far.path,
    };
    await home.up(declare({ schedule: "* * * * *", drillSchedule: "* * * * *", ssh }));
    assert.deepEqual([(await crontab()).includes(far.path), (await crontab()).includes(home.root)], [true, false]);
    await assertFires(far, "backup");
    await assertFires(far, "drill");
    await home.up(declare({}));
    assert.equal(await crontab(), OWN_ENTRY);
    assert.equal(fs.existsSync(join(far.path, "networks/timed")), false);
  });

  it("ships from the SSH host, and ends the shipper there when it is switched off @long", async function () {
    await needsSshd(this);
    await home.up(declare({ continuous: true, ssh }));
    const record = join(ssh.home, "networks/timed/nodes/shipper/process.json");
    const shipper = JSON.parse(fs.readFileSync(record, "utf8"));
    assert.deepEqual([isAlive(shipper), fs.existsSync(home.nodeFolder("timed", "shipper"))], [true, false]);
    await home.run("put", "token", "alice", "shipped");
    await untilShipped(home);
    await home.run("restore", "--yes");
    assert.equal((await home.run("get", "token", "alice")).value, "shipped");
    await home.run("put", "token", "alice", "again");
    await untilShipped(home);
    await home.up(declare({}));
    assert.deepEqual([isAlive(shipper), fs.existsSync(join(ssh.home, "networks/timed"))], [false, false]);
    assert.equal(await crontab(), OWN_ENTRY);
  });
});
