import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { unitFiles } from "../../../dist/lib/backup/schedule/systemd.js";
import { bootUnit } from "../../../dist/lib/os/boot.js";
import { readIfPresent } from "../../../dist/lib/os/files.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { PASSWORD as password, resticProgram } from "../../support/backup.mjs";
import { needs } from "../../support/requirements.mjs";
import { startUserSystemd } from "../../support/systemd.mjs";

describe("a schedule under systemd", () => {
  let folder;
  before(() => (folder = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"))));
  after(() => fs.rmSync(folder, { recursive: true }));

  it("writes units that systemd accepts", async function () {
    await needs(this, "systemd-analyze");
    const files = unitFiles({
      name: "fabricx-demo",
      launcher: '/a "b" %z $c/run.sh',
      crons: ["5 3 * * *"],
      timeZone: "Asia/Kolkata",
      bootEntry: "fabricx-demo-boot",
    });
    files["fabricx-demo-boot.service"] = bootUnit({ launcher: "/boot.sh" });
    assert.match(files["fabricx-demo.service"], /^After=.* fabricx-demo-boot.service$/m);
    for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(folder, name), text);
    assert.match(files["fabricx-demo.timer"], /^OnCalendar=\*-\*-\* \*:35:00 UTC$/m);
    const { status, stderr } = spawnSync(
      "systemd-analyze",
      ["verify", ...Object.keys(files).map((name) => join(folder, name))],
      { encoding: "utf8" },
    );
    assert.deepEqual([status, stderr.match(/fabricx-demo.*/g)], [0, null]);
  });

  it("is installed in a real systemd, fired by its timer, and removed @long", async function () {
    const { home, run, dispose } = await startUserSystemd(this, [fs.realpathSync(await resticProgram(this))]);
    try {
      const data = join(home, `it's 100% "$HOME"`);
      const jobFolder = join(data, "backups/demo/jobs/nightly");
      const repository = join(home, "repository");
      const spec = { repository, password, checkSchedule: "* * * * *", scheduler: "systemd" };
      const job = JSON.stringify({ format: 1, network: "demo", name: "nightly", spec });
      const fabricx = (...args) => run(`FABRICX_HOME=${data}`, "node", "/run/package/bin/fabricx.js", ...args);
      const timers = () => run("systemctl", "--user", "list-timers", "--all", "--no-legend");
      await run(`RESTIC_PASSWORD=${password}`, "restic", "init", "--repo", repository);
      await run("sh", "-c", 'mkdir -p "$0" && printf %s "$1" >"$0/job.json"', jobFolder, job);

      await fabricx("schedule", "install");
      assert.match(await timers(), /fabricx-demo-nightly-\w+\.timer/);
      const stateOfCheck = () => JSON.parse(readIfPresent(join(jobFolder, "status.json")) ?? "{}").tasks?.check?.state;
      assert.ok(await pollUntil(() => stateOfCheck() === "succeeded", 140_000, 200), stateOfCheck());
      await fabricx("schedule", "remove");
      assert.equal(await timers(), "");
    } finally {
      await dispose();
    }
  });
});
