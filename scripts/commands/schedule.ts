import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { removeShipper, startShipper } from "../../lib/backup/continuous/install.js";
import { listJobs, type PlacedJob, readJob, type Task } from "../../lib/backup/job.js";
import { removeBundle, unpackBundle } from "../../lib/backup/schedule/bundle.js";
import { installSchedule, removeSchedule } from "../../lib/backup/schedule/install.js";
import { schedulesOf } from "../../lib/backup/schedule/times.js";
import { perform, runDueTasks } from "../../lib/backup/schedule/wake.js";
import { type Choice, declaredJob, noJobError } from "../../lib/backup/selection.js";
import { homeFolder } from "../../lib/os/folders.js";
import { installPrograms } from "../../lib/os/programs/install.js";
import { FabricXError } from "../../lib/util/errors.js";
import { Exit, interruption, progress, type Result } from "../output.js";

export interface ScheduleOptions extends Pick<Choice, "network" | "job"> {
  readonly stdin?: boolean;
}

function requireJob({ network, job }: ScheduleOptions): PlacedJob {
  const found = declaredJob(listJobs(homeFolder(), network), job);
  if (!found) throw noJobError(network, homeFolder());
  return found;
}

export async function install(options: ScheduleOptions): Promise<Result> {
  const job = options.stdin ? unpackBundle(await buffer(process.stdin), homeFolder()) : requireJob(options);
  const isScheduled = schedulesOf(job.spec).length > 0;
  const shipsHere = options.stdin && job.spec.continuous;
  if (!isScheduled && !shipsHere)
    throw new FabricXError(`Backup ${job.name} has no schedule. Give it one and run "up".`);
  await installPrograms(["restic"], progress);
  if (options.stdin) await (shipsHere ? startShipper(job, progress) : removeShipper(job));
  if (!isScheduled) {
    await removeSchedule(job);
    return { json: {}, text: `Backup ${job.name} of ${job.network} is shipped from here.` };
  }
  const scheduler = await installSchedule(job);
  return { json: { scheduler }, text: `Backup ${job.name} of ${job.network} is scheduled with ${scheduler}.` };
}

/** With both names it needs no job, so that `destroy` works on a machine that never had one. */
export async function remove(options: ScheduleOptions): Promise<Result> {
  const { network, job: name } = options;
  const isPlain = (text?: string): text is string => /^[\w-]+$/.test(text ?? "");
  const job = isPlain(network) && isPlain(name) ? { home: homeFolder(), network, name } : requireJob(options);
  await removeSchedule(job);
  // The shipper of the machine that runs `up` is a resource of its own.
  if (readJob(job)?.spec.ssh) await removeShipper(job);
  removeBundle(job);
  return { json: {}, text: `Backup ${job.name} of ${job.network} is not scheduled here.` };
}

export async function runDue(options: ScheduleOptions): Promise<Result> {
  const outcomes = await runDueTasks(requireJob(options), progress);
  const text = Object.entries(outcomes).map(([task, outcome]) => `${task} ${outcome}`);
  return {
    json: outcomes,
    text: text.join("\n"),
    exitCode: Object.values(outcomes).includes("failed") ? Exit.failed : Exit.fine,
  };
}

/** What a CronJob's pod runs. The file is all that it knows of the network. */
export async function runOnce(task: Task, { parcel }: { readonly parcel: string }): Promise<Result> {
  const result = (await perform(unpackBundle(readFileSync(parcel), homeFolder()), task, progress)) as object;
  return { json: result, text: `${task} succeeded: ${JSON.stringify(result)}` };
}

export interface ShipOptions extends ScheduleOptions {
  readonly parcel?: string;
}

export async function ship({ parcel, ...options }: ShipOptions): Promise<Result> {
  const { runShipper } = await import("../../lib/backup/continuous/shipper/index.js");
  let unpacked: Buffer = Buffer.alloc(0);
  const unpack = (path: string) => {
    const text = readFileSync(path);
    if (text.equals(unpacked)) return undefined;
    unpacked = text;
    return unpackBundle(text, homeFolder());
  };
  const job = parcel === undefined ? requireJob(options) : unpack(parcel)!;
  const refresh = parcel === undefined ? undefined : () => void unpack(parcel);
  const say = (text: string) => progress(`${new Date().toISOString()} ${text}`);
  await runShipper(job, { signal: interruption(), say, refresh });
  return { json: {}, text: "The shipper has stopped." };
}
