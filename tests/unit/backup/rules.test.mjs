import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expiredSnapshots } from "../../../dist/lib/backup/repository/retention.js";
import { readStatus } from "../../../dist/lib/backup/run/status.js";
import { runHook, runTask } from "../../../dist/lib/backup/run/task.js";
import { writeRecord } from "../../../dist/lib/backup/schedule/record.js";
import { wakingMinutes } from "../../../dist/lib/backup/schedule/times.js";
import { dueTasks } from "../../../dist/lib/backup/schedule/wake.js";
import { checkBackup } from "../../../dist/lib/backup/schema.js";
import { mask } from "../../../dist/lib/backup/secrets.js";
import { withLock } from "../../../dist/lib/os/lock.js";
import { identify } from "../../../dist/lib/os/process-identity.js";
import { shellWord } from "../../../dist/lib/util/quoting.js";
import { pollUntil, sleep } from "../../../dist/lib/util/wait.js";
import { Home } from "../../support/home.mjs";

describe("retention", () => {
  const backup = (time, more) => ({
    id: time,
    time,
    genesisHash: "ours",
    job: "default",
    complete: true,
    restorable: true,
    host: time,
    ...more,
  });
  const kept = (all, keep, zone) => {
    const expired = expiredSnapshots(all, all.at(-1), keep, zone);
    return all.filter((each) => !expired.includes(each)).map(({ id }) => id);
  };
  const daily = Array.from({ length: 400 }, (_, day) =>
    backup(new Date(Date.UTC(2025, 0, 1 + day)).toISOString().slice(0, 10)),
  );

  it("keeps the newest backup of each period, whichever host took it", () => {
    assert.deepEqual(kept(daily, { last: 2 }), ["2026-02-03", "2026-02-04"]);
    assert.deepEqual(kept(daily, { weekly: 3 }), ["2026-01-25", "2026-02-01", "2026-02-04"]);
    assert.deepEqual(kept(daily, { daily: 1, monthly: 2, yearly: 5 }), ["2025-12-31", "2026-01-31", "2026-02-04"]);
    assert.equal(kept(daily, undefined).length, 400);
  });

  it("counts days and hours in the time zone, also when the clocks go back", () => {
    const evening = ["2026-06-01T21:00Z", "2026-06-01T23:00Z"].map((time) => backup(time));
    assert.deepEqual([kept(evening, { daily: 2 }).length, kept(evening, { daily: 2 }, "Europe/Zurich").length], [1, 2]);
    const twice = ["2026-10-25T00:30Z", "2026-10-25T01:30Z"].map((time) => backup(time));
    assert.equal(kept(twice, { hourly: 2 }, "Europe/Zurich").length, 2);
  });

  it("lets no damaged backup push out one that restores", () => {
    const good = {};
    const degraded = { complete: false };
    const bad = { complete: false, restorable: false };
    const keptOf = (...kinds) =>
      kept(
        kinds.map((kind, day) => backup(daily[day].time, { ...kind, id: day })),
        { last: 2 },
      );
    assert.deepEqual(keptOf(good, good, bad, bad, bad), [0, 1, 3, 4]);
    assert.deepEqual(keptOf(good, good, degraded, degraded, degraded), [1, 3, 4]);
    assert.deepEqual(keptOf(degraded, bad, bad, bad), [0, 2, 3]);
    assert.deepEqual(keptOf(good, bad, bad, good), [0, 3]);
  });

  it("never drops the one just made, the newest complete one, or another network's or job's", () => {
    const one = fc.record({
      day: fc.nat(399),
      complete: fc.boolean(),
      genesisHash: fc.constantFrom("ours", "theirs"),
      job: fc.constantFrom("default", "other"),
    });
    const rules = fc.dictionary(fc.constantFrom("last", "hourly", "daily", "weekly", "monthly", "yearly"), fc.nat(3));
    fc.assert(
      fc.property(fc.uniqueArray(one, { minLength: 1, selector: ({ day }) => day }), rules, (given, keep) => {
        const all = given.map(({ day, ...more }) => backup(daily[day].time, more));
        const latest = all.at(-1);
        const ours = all.filter(({ genesisHash, job }) => genesisHash === latest.genesisHash && job === latest.job);
        const good = ours
          .filter(({ complete }) => complete)
          .sort((a, b) => a.time.localeCompare(b.time))
          .at(-1);
        return expiredSnapshots(all, latest, keep).every(
          (each) => ours.includes(each) && each !== latest && each !== good,
        );
      }),
    );
  });
});

describe("the arguments of a backup", () => {
  const pathsOf = (args) =>
    checkBackup("nightly", { repository: "/backups", ...args }).problems.map(({ path }) => path);

  for (const [path, args] of [
    ["repository", { repository: "backups" }],
    ["repository", { repository: "rest:https://me:hunter2@host/" }],
    ["s3", { s3: { accessKeyId: "a", secretAccessKey: "b" } }],
    ["azure", { repository: "azure:box:/", azure: { accountName: "a", accountKey: "b", sasToken: "c" } }],
    ["repository", { repository: "rclone:remote:folder" }],
    ["repository", { repository: "swift:container:/" }],
    ["copies.0.repository", { copies: [{ repository: "/backups" }] }],
    ["schedule", { schedule: "0 3 * * * rm -rf /" }],
    ["schedule", { schedule: "0 3 31 2 *" }],
    ["timeZone", { timeZone: "Mars/Olympus" }],
    ["keep", { keep: { last: 0 } }],
    ["keep.dayly", { keep: { dayly: 7 } }],
    ["timeout", { timeout: "soon" }],
    ["heartbeatUrl", { heartbeatUrl: "monitor.example.com" }],
  ]) {
    it(`refuses ${JSON.stringify(args)}`, () => assert.deepEqual(pathsOf(args), [path]));
  }

  it("never repeats a secret in a problem", () => {
    const args = {
      repository: "ftp://me:hunter2@host",
      s3: { accessKeyId: "a", secretAccessKey: 987654321 },
      heartbeatUrl: 987654321,
    };
    const { problems } = checkBackup("nightly", args);
    assert.equal(problems.length, 3);
    assert.doesNotMatch(JSON.stringify(problems), /hunter2|987654321/);
    assert.equal(
      mask("a/b c via https://me:pw@host a%2Fb%20c", { password: "a/b c" }),
      "*** via https://me:***@host ***",
    );
  });

  it("are checked in a stack file, by line", async () => {
    const home = new Home();
    const stack = home.stack(
      "demo",
      { parties: 4 },
      { "fabric-x:backup": { repository: "/backups", shedule: "0 3 * * *" } },
    );
    const { error } = await home.exits(1, "plan", stack).finally(() => home.dispose());
    assert.match(error, /fabric-x:backup\.shedule \(line 6\): there is no such option\. Use "schedule"/);
  });
});

describe("runs and schedules", () => {
  let home;
  const jobWith = (spec) => ({ home, network: "demo", name: "default", spec: { repository: "/backups", ...spec } });
  const runBeforeHook = (job) =>
    runTask(
      job,
      "backup",
      () => {},
      (run) => runHook(job, "before", run),
    );
  beforeEach(() => (home = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"))));
  afterEach(() => fs.rmSync(home, { recursive: true, force: true }));

  it("lets one contender in at a time", async () => {
    let inside = 0;
    let most = 0;
    const work = async () => {
      most = Math.max(most, ++inside);
      await sleep(10);
      inside--;
    };
    await Promise.all(Array.from({ length: 8 }, () => withLock(home, "backup", work, 20_000)));
    assert.deepEqual([most, fs.readdirSync(home)], [1, []]);
  });

  it("ends the whole process group at the time-out, even a child that ignores signals", async () => {
    const pid = join(home, "pid");
    const job = jobWith({
      timeout: "1s",
      hooks: { before: `(trap '' INT TERM; exec sleep 300) & echo $! >${pid}; wait` },
    });
    await assert.rejects(runBeforeHook(job), /took over 1s/);
    assert.ok(await pollUntil(() => !identify(Number(fs.readFileSync(pid, "utf8"))), 10_000));
    assert.equal(readStatus(job).tasks.backup.state, "failed");
  });

  it("masks credentials in the status file", async () => {
    const job = jobWith({ password: "open sesame", hooks: { before: "echo open sesame >&2; exit 1" } });
    await assert.rejects(runBeforeHook(job));
    assert.match(readStatus(job).tasks.backup.error, /^ +\*\*\*$/m);
  });

  it("owes one run when a time has come in the job's zone, however many have passed", () => {
    const job = jobWith({ schedule: "30 2 * * *", timeZone: "Europe/Zurich" });
    const dueAt = (since, now) => {
      writeRecord(job, { scheduler: "cron", settledUntil: { backup: since, prune: since, check: since } });
      return dueTasks(job, new Date(now));
    };
    assert.deepEqual(dueAt("2026-07-01T00:00Z", "2026-07-01T00:29Z"), []);
    assert.deepEqual(dueAt("2026-07-01T00:00Z", "2026-07-01T00:30Z"), ["backup"]);
    assert.deepEqual(dueAt("2026-07-01T00:30:01Z", "2026-07-01T01:30Z"), []);
    assert.deepEqual(dueAt("2026-07-01T00:00Z", "2026-08-01T00:00Z"), ["backup", "prune", "check"]);
    assert.deepEqual(dueAt("2026-03-28T12:00Z", "2026-03-29T01:30Z"), ["backup"], "02:30 does not exist that night");
    assert.deepEqual(dueAt("2026-10-25T00:30:01Z", "2026-10-25T01:30Z"), [], "02:30 comes twice that night");
  });

  it("wakes at the right minute in zones that are not whole hours apart", () => {
    assert.deepEqual(wakingMinutes(["0 3 * * *", "10 5 * * 0"], "Asia/Kathmandu", "UTC"), [15, 25]);
    assert.deepEqual(wakingMinutes(["0 3 * * *"], "Australia/Lord_Howe", "Europe/Zurich"), [0, 30]);
  });

  it("keeps any text a single word for the shell", () => {
    const texts = fc.sample(fc.string({ unit: fc.constantFrom(..."a '\"$`\\\n;*%") }), 100);
    const echoed = execFileSync("sh", ["-c", `printf '%s\\0' ${texts.map(shellWord).join(" ")}`], { encoding: "utf8" });
    assert.deepEqual(echoed.split("\0").slice(0, -1), texts);
  });
});
