import assert from "node:assert/strict";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { packageFolder } from "../../dist/lib/os/folders.js";
import { pollUntil } from "../../dist/lib/util/wait.js";
import { canMakeCgroups, Cgroup } from "./cluster/cgroup.mjs";
import { canMakeMachines, Machine } from "./machine.mjs";
import { skipFor } from "./requirements.mjs";

const SYSTEMD = "/lib/systemd/systemd";
const NOBODY = 65_534;
const AS_NOBODY = ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups", "--pdeathsig=keep"];

/** What systemd looks for, and what the user must be able to read, all in the machine's own mounts. */
const PREPARE = `mkdir -p /run/systemd/system /run/package /run/bin
mount -t tmpfs tmpfs /var/lib/systemd && mkdir /var/lib/systemd/linger && touch /var/lib/systemd/linger/nobody
mount --bind "$0" /run/package
for program in "$@"; do touch "/run/bin/\${program##*/}" && mount --bind "$program" "/run/bin/\${program##*/}"; done
install -d -o ${NOBODY} -m 700 /run/session`;

/**
 * A real systemd for the user nobody, on a test machine. It has no rights, and starts none of this machine's units.
 * The package is at /run/package, and Node and these programs are on its PATH.
 */
export async function startUserSystemd(context, programs) {
  if (!fs.existsSync(SYSTEMD)) skipFor(context, "systemd");
  if (!canMakeMachines() || !canMakeCgroups()) skipFor(context, "right to make namespaces and cgroups");
  const machine = await Machine.create();
  const cgroup = new Cgroup();
  const home = join(machine.folder, "home");
  const units = join(home, ".config/systemd/user");
  const env = [`HOME=${home}`, "XDG_RUNTIME_DIR=/run/session", "PATH=/run/bin:/usr/bin:/bin"];
  const run = (...argv) => machine.run([...AS_NOBODY, "env", "-i", ...env, ...argv]);

  fs.chmodSync(machine.folder, 0o755);
  fs.mkdirSync(units, { recursive: true });
  for (const name of ["default", "basic", "timers"]) fs.writeFileSync(join(units, `${name}.target`), "[Unit]\n");
  const procs = ["", "systemd", "unified"]
    .map((hierarchy) => join("/sys/fs/cgroup", hierarchy, cgroup.path, "cgroup.procs"))
    .filter((path) => fs.existsSync(path));
  await machine.run(["chown", "-R", String(NOBODY), home, ...procs.map(dirname)]);
  await machine.run(["sh", "-ec", PREPARE, packageFolder, process.execPath, ...programs]);
  const enter = ["sh", "-ec", 'for procs in $0; do echo $$ >"$procs"; done; exec "$@"', procs.join(" ")];
  const own = [`SYSTEMD_UNIT_PATH=${units}`, "SYSTEMD_GENERATOR_PATH=/run/none", "SYSTEMD_LOG_TARGET=console"];
  machine.serve("systemd", [...enter, ...AS_NOBODY, "env", "-i", ...env, ...own, SYSTEMD, "--user"], {}, "SIGKILL");

  async function dispose() {
    await machine.dispose();
    await cgroup.remove();
  }
  if (!(await pollUntil(() => run("systemctl", "--user", "show").then(Boolean, () => false), 30_000, 200))) {
    const log = machine.log("systemd");
    await dispose();
    assert.fail(`systemd did not start:\n${log}`);
  }
  return { home, run, dispose };
}
