import * as fs from "node:fs";
import { homedir, userInfo } from "node:os";
import { join } from "node:path";
import { FabricXError } from "../../errors.js";
import { mustRun, runProgram } from "../run/subprocess.js";
import { unitWord } from "./quoting.js";
import type { Entry, Scheduler } from "./scheduler.js";
import { wakingMinutes } from "./times.js";

const isRoot = () => process.getuid?.() === 0;
const unitFolder = () =>
  isRoot() ? "/etc/systemd/system" : join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), "systemd/user");
const systemctl = (...args: string[]): [string, ...string[]] => ["systemctl", ...(isRoot() ? [] : ["--user"]), ...args];

/** A user's timers stop at logout, unless that user lingers. */
export function canUseSystemd(): boolean {
  return (
    fs.existsSync("/run/systemd/system") &&
    (isRoot() || fs.existsSync(`/var/lib/systemd/linger/${userInfo().username}`))
  );
}

export function unitFiles({ name, launcher, crons, timeZone }: Entry): Record<string, string> {
  const minutes = wakingMinutes(crons, timeZone, "UTC").map((minute) => String(minute).padStart(2, "0"));
  return {
    [`${name}.service`]: `[Unit]
Description=Backup tasks of a Fabric-X network
Wants=network-online.target
After=network-online.target

[Service]
Type=oneshot
ExecStart=/bin/sh ${unitWord(launcher)}
# The process that resumes paused nodes must outlive a killed run, and so must nodes that a cold backup restarts.
KillMode=process
`,
    [`${name}.timer`]: `[Unit]
Description=Wakes ${name}, which runs what is due

[Timer]
OnCalendar=*-*-* *:${minutes.join(",")}:00 UTC
AccuracySec=1s
Persistent=true

[Install]
WantedBy=timers.target
`,
  };
}

export const systemd: Scheduler = {
  async install(entry) {
    if (!canUseSystemd()) {
      throw new FabricXError(
        'systemd would not run this user\'s timers here. Run "loginctl enable-linger", or use scheduler "cron".',
      );
    }
    fs.mkdirSync(unitFolder(), { recursive: true });
    for (const [file, text] of Object.entries(unitFiles(entry)))
      fs.writeFileSync(join(unitFolder(), file), text, { mode: 0o644 });
    const timer = `${entry.name}.timer`;
    for (const args of [["daemon-reload"], ["enable", timer], ["restart", timer]]) {
      await mustRun(`systemctl ${args[0]} failed`, systemctl(...args));
    }
  },
  async remove(name) {
    const timer = `${name}.timer`;
    if (fs.existsSync(join(unitFolder(), timer)))
      await mustRun("systemctl disable failed", systemctl("disable", "--now", timer));
    for (const file of [timer, `${name}.service`]) fs.rmSync(join(unitFolder(), file), { force: true });
    await runProgram(systemctl("daemon-reload"));
  },
};
