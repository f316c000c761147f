import { resolve } from "node:path";
import { DEFAULT_BACKUP_MAX_AGE_HOURS } from "../args/defaults.js";
import {
  NO_REPORT,
  parseShippingReport,
  readShippingReport,
  type ShippingReport,
  shippingTrouble,
} from "../backup/continuous/report.js";
import { listJobs, type PlacedJob, type Task } from "../backup/job.js";
import { type JobReport, readStatus, type TaskStatus } from "../backup/run/status.js";
import type { Network } from "../model/network.js";
import type { ScheduledRun } from "../runtimes/contract/runtime.js";
import { runtimeFor } from "../runtimes/registry.js";
import { startOf } from "../util/text.js";
import type { CommandFor, Trouble } from "./trouble.js";

const MAX_REASON = 400;

function taskStatusOf({ isRunning, startedAt, succeededAt }: ScheduledRun): TaskStatus | undefined {
  if (startedAt === undefined) return undefined;
  const state = isRunning ? "running" : (succeededAt ?? "") >= startedAt ? "succeeded" : "failed";
  const error = state === "failed" ? "Its reason is in the log of the job's pod." : undefined;
  return { state, startedAt, error, lastSuccess: succeededAt ? { finishedAt: succeededAt, result: {} } : undefined };
}

/** Of the jobs that the runtime's platform runs, which leave no record on this machine. */
async function reportsOfPlatform({ manifest: { name: network }, nodes }: Network): Promise<JobReport[]> {
  const { location } = nodes[0]!;
  const byJob = new Map<string, JobReport["tasks"]>();
  const runtime = runtimeFor(location);
  const [runs = [], shippers = []] = await Promise.all([
    runtime.scheduledRuns?.(location, network),
    runtime.shipperReports?.read(location, network),
  ]);
  for (const { job } of shippers) byJob.set(job, {});
  for (const run of runs) {
    const status = taskStatusOf(run);
    byJob.set(run.job, { ...byJob.get(run.job), ...(status && { [run.task as Task]: status }) });
  }
  return [...byJob].map(([job, tasks]) => {
    const shipper = shippers.find((each) => each.job === job);
    const shipping = shipper && parseShippingReport(shipper.text);
    const times = [tasks.backup?.lastSuccess?.finishedAt, shipping?.repositories[0]?.backupTime];
    const time = times
      .flatMap((each) => each ?? [])
      .sort()
      .at(-1);
    return { network, job, tasks, holdings: time ? { newest: { time } } : undefined, shipping };
  });
}

function merged(local: JobReport, scheduled: JobReport | undefined): JobReport {
  const runs = [local, scheduled].flatMap((report) => Object.entries(report?.tasks ?? {}));
  const isOlder = (scheduled?.holdings?.newest?.time ?? "") <= (local.holdings?.newest?.time ?? "");
  const tasks = Object.fromEntries(runs.sort(([, a], [, b]) => Date.parse(a.startedAt) - Date.parse(b.startedAt)));
  return {
    ...local,
    tasks,
    holdings: isOlder ? local.holdings : scheduled?.holdings,
    shipping: scheduled?.shipping ?? local.shipping,
  };
}

/** A shipper on an `ssh` host reports there. */
function shippingOf(job: PlacedJob): ShippingReport | undefined {
  const report = job.spec.continuous ? readShippingReport(job) : undefined;
  return job.spec.ssh && report === NO_REPORT ? undefined : report;
}

/** From the records of runs, without opening a repository. A job that runs over SSH keeps its own on that machine. */
export async function readBackupReports(network: Network): Promise<JobReport[]> {
  const local = listJobs(resolve(network.folder, "../.."), network.manifest.name)
    .map((job) => ({ job, status: readStatus(job) }))
    .filter(({ job, status }) => !job.spec.ssh || Object.keys(status.tasks).length > 0)
    .map(({ job, status }) => ({ ...status, shipping: shippingOf(job) }));
  const scheduled = await reportsOfPlatform(network).catch(() => []);
  const isSame = (a: JobReport) => (b: JobReport) => a.job.toLowerCase() === b.job.toLowerCase();
  return [
    ...local.map((report) => merged(report, scheduled.find(isSame(report)))),
    ...scheduled.filter((report) => !local.some(isSame(report))),
  ];
}

export function isStale({ holdings }: JobReport, { manifest }: Network): boolean {
  const oldest = Date.now() - (manifest.backupMaxAgeHours ?? DEFAULT_BACKUP_MAX_AGE_HOURS) * 3_600_000;
  return !holdings?.newest || Date.parse(holdings.newest.time) < oldest;
}

/** A program's complaint often comes on the lines after ours. */
const inOneLine = (text: string) => startOf(text.trim().replace(/\s*\n\s*/g, " "), MAX_REASON);

export function backupTroubles(report: JobReport, network: Network, fabricx: CommandFor): Trouble[] {
  const { job, shipping, tasks, holdings } = report;
  const troubles: Trouble[] = [];
  const warn = (text: string, words: string) =>
    troubles.push({ severity: "warning", text: text.trim(), help: fabricx(words) });
  const ofShipper = shipping && shippingTrouble(shipping, new Date());
  if (ofShipper) warn(`The shipper of job "${job}" ${ofShipper}`, "freshness");
  for (const [task, { state, error = "", warnings = [] }] of Object.entries(tasks)) {
    if (state === "failed") warn(`The last ${task} of job "${job}" failed. ${inOneLine(error)}`, task);
    if (state === "degraded")
      warn(`The last ${task} of job "${job}" fell short. ${inOneLine(warnings.join(" "))}`, task);
  }
  if (isStale(report, network)) {
    const since = holdings?.newest ? `taken no backup since ${holdings.newest.time}` : "not yet taken a backup";
    warn(`Backup job "${job}" has ${since}.`, "backup");
  }
  return troubles;
}
