import { join } from "node:path";
import { FabricXError } from "../../errors.js";
import { toolsFolder } from "../../system/folders.js";
import { findOnPath } from "../../tools/programs.js";
import { withLock } from "../run/lock.js";
import { lastLines, mustRun, runProgram } from "../run/subprocess.js";
import { crontabWord } from "./quoting.js";
import type { Entry, Scheduler } from "./scheduler.js";
import { wakingMinutes } from "./times.js";

const LOCK_WAIT_MS = 30_000;

/** The zone of the machine, which cron follows whatever TZ this process has. */
async function machineTimeZone(): Promise<string> {
  const script = "console.log(Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC')";
  return (
    await mustRun("Could not find this machine's time zone", [process.execPath, "-e", script], { env: {} })
  ).trim();
}

export function crontabLine({ name, launcher, log, crons, timeZone }: Entry, machineZone: string): string {
  const minutes = wakingMinutes(crons, timeZone, machineZone);
  return `${minutes.length === 60 ? "*" : minutes.join(",")} * * * * /bin/sh ${crontabWord(launcher)} >>${crontabWord(log)} 2>&1 # ${name}`;
}

/** Replaces the line that ends with this name, and leaves every other as it is. */
async function rewrite(name: string, line?: string): Promise<void> {
  if (!findOnPath("crontab"))
    throw new FabricXError('There is no "crontab" program. Install cron, or use scheduler "systemd".');
  await withLock(
    join(toolsFolder(), ".crontab-lock"),
    "change of the crontab",
    async () => {
      const { code, stdout, stderr } = await runProgram(["crontab", "-l"], { env: { ...process.env, LC_ALL: "C" } });
      // Writing after a failed read would wipe the user's other entries.
      if (code !== 0 && !/no crontab|No such file/i.test(stderr))
        throw new FabricXError(`The crontab cannot be read:\n${lastLines(stderr)}`);
      const others = (stdout === "" ? [] : stdout.replace(/\n$/, "").split("\n")).filter(
        (each) => !each.endsWith(` # ${name}`),
      );
      const input = [...others, ...(line ? [line] : [])].map((each) => `${each}\n`).join("");
      if (input !== stdout) await mustRun("The crontab was not written", ["crontab", "-"], { input });
    },
    LOCK_WAIT_MS,
  );
}

export const crontab: Scheduler = {
  install: async (entry) => rewrite(entry.name, crontabLine(entry, await machineTimeZone())),
  remove: (name) => rewrite(name),
};
