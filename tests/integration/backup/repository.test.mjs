import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Repository } from "../../../dist/lib/backup/repository/restic.js";
import { listSnapshots, tagsOf } from "../../../dist/lib/backup/repository/snapshots.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import * as support from "../../support/backup.mjs";
import { canMakeMachines, Machine } from "../../support/machine.mjs";
import { skipFor } from "../../support/requirements.mjs";
import { needsSshd, startSshd } from "../../support/sshd.mjs";

const { PASSWORD: password, S3_KEYS, stockRestic } = support;
const LABELS = {
  network: "demo",
  genesisHash: "ab12",
  job: "default",
  height: 7,
  bytes: 9,
  complete: true,
  restorable: true,
};
const RESTIC_MODULE = new URL("../../../dist/lib/backup/repository/restic.js", import.meta.url).href;

for (const source of ["built", "debian"]) {
  const tag = source === "built" ? "" : " @long";
  describe(`a repository, with the ${source} restic${tag}`, () => {
    const { PATH, RESTIC_CACHE_DIR } = process.env;
    let root, restic, path, local, data, first;
    const store = (repository, time = new Date()) => repository.backup(data, time, tagsOf(LABELS));

    /** Runs statements that use `repository` in another process, under a command that gives it a machine of its own. */
    function runUnder(prefix, destination, statements) {
      const script = `const { Repository } = await import("${RESTIC_MODULE}");
        const repository = new Repository(JSON.parse(process.env.DESTINATION)); ${statements}`;
      const [file, ...args] = [...prefix, process.execPath, "--input-type=module", "-e", script];
      const env = { ...process.env, DESTINATION: JSON.stringify(destination) };
      return execFileSync(file, args, { env, encoding: "utf8", stdio: "pipe", cwd: data, timeout: 60_000 });
    }

    before(async function () {
      restic = await support.resticProgram(this, source);
      root = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"));
      Object.assign(process.env, { PATH: support.pathWith(restic), RESTIC_CACHE_DIR: join(root, "cache") });
      path = join(root, "a repository");
      data = join(root, "data");
      fs.mkdirSync(data);
      fs.writeFileSync(join(data, "file"), randomBytes(100_000));
      local = new Repository({ repository: path, password });
    });
    after(() => {
      process.env.PATH = PATH;
      if (RESTIC_CACHE_DIR === undefined) delete process.env.RESTIC_CACHE_DIR;
      if (root) fs.rmSync(root, { recursive: true, force: true });
    });

    it("is made once and adopted afterwards, and lists only our snapshots", async () => {
      assert.deepEqual([await local.ensure(), await local.ensure()], [true, false]);
      const time = new Date("2026-03-04T05:06:07.089Z");
      first = await store(local, time);
      stockRestic(restic, path, "backup", data);
      const [{ id, host, ...listed }, ...more] = await listSnapshots(local);
      assert.deepEqual([listed, more], [{ ...LABELS, time: time.toISOString() }, []]);
      assert.ok(id.startsWith(first.id) && host);
    });

    it("gets a key that is quick to open only for a random password", async () => {
      const quick = new Repository({ repository: join(root, "quick"), password: randomBytes(32).toString("hex") });
      assert.equal(await quick.ensure({ hasRandomPassword: true }), true);
      await store(quick);
      const scryptWorkOf = (folder) => {
        const [key] = fs.readdirSync(join(folder, "keys"));
        const { N, r, p } = JSON.parse(fs.readFileSync(join(folder, "keys", key), "utf8"));
        return N * r * p;
      };
      assert.ok(scryptWorkOf(join(root, "quick")) < scryptWorkOf(path));
    });

    it("is not made again over one that has another password", async () => {
      await assert.rejects(new Repository({ repository: path, password: "another" }).ensure(), { reason: "password" });
    });

    it("takes no new password that a file could not hold", async () => {
      const fresh = new Repository({ repository: join(root, "fresh"), password: "secret\n" });
      await assert.rejects(fresh.ensure(), /begins or ends with white space/);
      await assert.rejects(local.addKey(" secret"), /begins or ends with white space/);
    });

    it("names a damaged pack", async () => {
      const repair = support.damagePacks(path);
      await assert.rejects(local.check(100), { reason: "damaged" }).finally(repair);
    });

    it("names a snapshot that it cannot read", async () => {
      const [file] = fs.readdirSync(join(path, "snapshots")).filter((name) => name.startsWith(first.id));
      const repair = support.flipByte(join(path, "snapshots", file), 20);
      fs.rmSync(join(root, "cache"), { recursive: true });
      assert.deepEqual(await listSnapshots(local).finally(repair), []);
      assert.deepEqual(local.unreadableSnapshots, [first.id.slice(0, 8)]);
    });

    it("works on a REST server with the given account, and only with that @long", async function () {
      const rest = { username: "me", password: "p@ss/word $&" };
      const server = await support.startRest(this, join(root, "rest"), rest);
      const open = (account) => new Repository({ repository: server.address, password, rest: account });
      try {
        assert.deepEqual([await open(rest).ensure(), await open(rest).ensure()], [true, false]);
        await open(rest).restore((await store(open(rest))).id, join(root, "from rest"));
        assert.deepEqual(fs.readFileSync(join(root, "from rest/file")), fs.readFileSync(join(data, "file")));
        await assert.rejects(open({ ...rest, password: "another" }).ensure(), { reason: "denied" });
      } finally {
        server.stop();
      }
    });

    it("names a full disk, and keeps the older backup whole @long", function () {
      if (!canMakeMachines()) skipFor(this, "right to mount a file system");
      const disk = join(root, "disk");
      fs.mkdirSync(disk);
      const said = runUnder(
        ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=2m tmpfs "$0" && exec "$@"', disk],
        { repository: disk, password },
        `const fs = await import("node:fs");
        await repository.ensure(); await repository.backup(".", new Date(), ["old"]);
        fs.writeFileSync("large", (await import("node:crypto")).randomBytes(4e6));
        console.log(await repository.backup(".", new Date(), ["new"]).catch(({ reason }) => reason));
        fs.rmSync("large"); await repository.check(100);
        console.log((await repository.snapshots("old")).length, (await repository.snapshots("new")).length);`,
      );
      assert.equal(said, "full\n1 0\n");
    });

    it("ends a backup whose first pack does not fit, and leaves no lock @long", function () {
      if (!canMakeMachines()) skipFor(this, "right to mount a file system");
      const disk = join(root, "tiny disk");
      const files = join(root, "many files");
      for (const folder of [disk, files]) fs.mkdirSync(folder);
      // So many names fill the disk with the pack of folders, which restic sends before the last pack of content.
      for (let count = 0; count < 1000; count++) fs.writeFileSync(join(files, `file-${count}`), randomBytes(4000));
      const said = runUnder(
        ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=32k tmpfs "$0" && exec "$@"', disk],
        { repository: disk, password },
        `const fs = await import("node:fs");
        await repository.ensure();
        console.log(await repository.backup("../many files", new Date(), []).catch(({ reason }) => reason));
        console.log(fs.readdirSync("../tiny disk/locks").length);`,
      );
      assert.equal(said, "full\n0\n");
    });

    it("works over SFTP with the given key, and only with the given host key @long", async function () {
      await needsSshd(this);
      if (!canMakeMachines()) skipFor(this, "right to make a network namespace");
      const machine = await Machine.create();
      try {
        const { user, keyFile } = await startSshd(machine);
        const read = (file) => fs.readFileSync(file, "utf8");
        const sftp = { privateKey: read(keyFile), knownHosts: read(join(machine.folder, "known_hosts")) };
        const destination = { repository: `sftp:${user}@127.0.0.1:${join(root, "far")}`, password, sftp };
        const statements = `await repository.ensure(); await repository.backup(".", new Date(), ["a"]);
          console.log((await repository.snapshots("a")).length)`;
        assert.equal(runUnder(machine.prefix, destination, statements), "1\n");
        sftp.knownHosts = `* ${read(`${keyFile}.pub`)}`;
        assert.throws(() => runUnder(machine.prefix, destination, statements), /cannot be reached/);
      } finally {
        await machine.dispose();
      }
    });

    // restic retries each of these for many seconds, so they wait side by side.
    describe("that restic cannot use @long", () => {
      const rest = { username: "me", password: "secret" };
      const outcomes = new Map();
      let appendOnly, s3;

      const CASES = {
        async "says so when a snapshot cannot be removed"() {
          const repository = new Repository({ repository: appendOnly.address, password, rest });
          await repository.ensure();
          await assert.rejects(repository.forget([(await store(repository)).id]), { reason: "denied" });
        },

        async "names a server that is not there, without its credentials"() {
          const repository = `rest:http://127.0.0.1:${await support.unusedPort()}/`;
          const failure = await new Repository({
            repository,
            password,
            rest: { username: "me", password: "p@ss/word" },
          })
            .ensure()
            .catch((error) => error);
          assert.equal(failure.reason, "unreachable", failure.message);
          assert.doesNotMatch(failure.message, /ss(\/|%2F)word/);
        },

        async "names an S3 server that has gone"() {
          const repository = new Repository({ repository: s3.address("bucket"), password, s3: S3_KEYS });
          assert.deepEqual([await repository.ensure(), await repository.ensure()], [true, false]);
          s3.stop();
          await assert.rejects(listSnapshots(repository), { reason: "unreachable" });
        },

        async "respects a live restic's lock, and clears a dead one's"() {
          const env = { ...process.env, RESTIC_REPOSITORY: path, RESTIC_PASSWORD: password };
          const other = spawn(restic, ["backup", "--stdin"], { env, stdio: ["pipe", "ignore", "ignore"] });
          assert.ok(await pollUntil(() => fs.readdirSync(join(path, "locks")).length > 0, 20_000));
          await assert.rejects(local.prune(), { reason: "locked" }).finally(() => other.kill("SIGKILL"));
          await once(other, "exit");
          await local.forget([first.id]);
          assert.deepEqual(await listSnapshots(local), []);
        },
      };

      before(async function () {
        appendOnly = await support.startRest(this, join(root, "append-only"), rest, ["--append-only"]);
        s3 = await support.startS3(this);
        for (const [title, check] of Object.entries(CASES)) outcomes.set(title, check());
        await Promise.allSettled(outcomes.values());
      });
      after(() => {
        appendOnly?.stop();
        s3?.stop();
      });

      for (const title of Object.keys(CASES)) it(title, () => outcomes.get(title));
    });
  });
}
