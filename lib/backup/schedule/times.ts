import { Cron, CronPattern } from "croner";
import type { RuntimeOptions } from "../../args/runtime.js";
import { runtimeFor } from "../../runtimes/registry.js";
import type { BackupSpec } from "../args.js";
import type { Task } from "../job.js";

const STANDARD_CRON = /^(@(hourly|daily|weekly|monthly|yearly)|[\d*,/-]+( +[\d*,/-]+){2}( +[\w*,/-]+){2})$/;
const DAY_MS = 86_400_000;

export function isCron(text: string): boolean {
  try {
    return STANDARD_CRON.test(text) && new Cron(text).nextRun() !== null;
  } catch {
    return false;
  }
}

export function isTimeZone(name: string): boolean {
  try {
    return /^[A-Za-z][\w/+-]*$/.test(name) && Boolean(new Intl.DateTimeFormat("en", { timeZone: name }));
  } catch {
    return false;
  }
}

/** As the tz database spells it, which is all that Kubernetes takes. */
export const canonicalZone = (timeZone: string) =>
  new Intl.DateTimeFormat("en", { timeZone }).resolvedOptions().timeZone;

/** The scheduled tasks, in the order in which they run when due together. */
export function schedulesOf(spec: Omit<BackupSpec, "repository">): [Task, string][] {
  const {
    schedule,
    drillSchedule,
    pruneSchedule = schedule && "0 5 * * 0",
    checkSchedule = schedule && "0 6 * * 0",
  } = spec;
  const all = { backup: schedule, prune: pruneSchedule, check: checkSchedule, drill: drillSchedule };
  return Object.entries(all).filter((entry): entry is [Task, string] => typeof entry[1] === "string");
}

export const scheduleArgumentOf = (task: Task) => (task === "backup" ? "schedule" : `${task}Schedule`);

/** Whether the job needs a machine or a cluster to run on when nobody is there. */
export const runsUnattended = (spec: BackupSpec) => spec.continuous === true || schedulesOf(spec).length > 0;

export function nextTime(cron: string, timeZone: string, after: Date): Date | undefined {
  return new Cron(cron, { timezone: timeZone }).nextRun(after) ?? undefined;
}

function minuteIn(timeZone: string | undefined, time: Date): number {
  return Number(time.toLocaleString("en-US", { timeZone, minute: "numeric" }));
}

/**
 * The minutes of each hour, on the scheduler's clock, at which something can be due. Many crons know no time zones,
 * so the scheduler only wakes the job, and the job works out what is due.
 */
export function wakingMinutes(crons: readonly string[], timeZone: string, schedulerZone?: string): number[] {
  const seasons = Array.from({ length: 12 }, (_, month) => new Date(Date.now() + month * 31 * DAY_MS));
  const shifts = new Set(seasons.map((time) => minuteIn(schedulerZone, time) - minuteIn(timeZone, time)));
  const minutes = crons.flatMap((cron) =>
    new CronPattern(cron).minute.flatMap((isOn, minute) => (isOn ? [minute] : [])),
  );
  return [...new Set([...shifts].flatMap((shift) => minutes.map((minute) => (minute + shift + 60) % 60)))].sort(
    (a, b) => a - b,
  );
}

/** Whether the schedules are CronJobs: the whole network is on Kubernetes, and no machine was asked for. */
export function runsInCluster(
  { ssh, scheduler }: Pick<BackupSpec, "ssh" | "scheduler">,
  runtimes: readonly Pick<RuntimeOptions, "kind">[],
): boolean {
  return !ssh && !scheduler && runtimes.every((each) => runtimeFor(each).capabilities.runsOurImage);
}
