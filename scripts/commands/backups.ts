import { destinationsOf, type PlacedJob } from "../../lib/backup/job.js";
import { Repository } from "../../lib/backup/repository/restic.js";
import { listSnapshots } from "../../lib/backup/repository/snapshots.js";
import { type Choice, chooseJob, type ChosenJob, MANUAL_JOB, snapshotsFor } from "../../lib/backup/selection.js";
import { openNetwork } from "../../lib/manifest/store.js";
import { installPrograms } from "../../lib/os/programs/install.js";
import { formatTable, plural } from "../../lib/util/text.js";
import { progress, type Result, whileWaiting } from "../output.js";

export interface BackupOptions extends Choice {
  readonly stopped?: boolean;
}
export interface SnapshotsOptions extends Choice {
  readonly all?: boolean;
}
export interface CheckOptions extends Choice {
  readonly readData?: number;
}

const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(1)} MB`;

export async function openJob(choice: Choice): Promise<ChosenJob> {
  const job = chooseJob(choice);
  await installPrograms(["restic"], progress);
  return job;
}

export const mainRepository = (job: ChosenJob) => new Repository(destinationsOf(job)[0]);

export async function backup(options: BackupOptions): Promise<Result> {
  const chosen = await openJob(options);
  const job = { ...chosen, network: chosen.network ?? openNetwork().manifest.name };
  if (job.name === MANUAL_JOB && (await mainRepository(job).ensure())) {
    progress("Made the repository. Keep its password elsewhere: without it nothing can be restored.");
  }
  const { takeBackup } = await import("../../lib/backup/backup.js");
  const result = await whileWaiting("backing up", takeBackup(job, progress, options.stopped));
  const { id, network, height, bytes, addedBytes, pausedMs, seconds, forgotten } = result;
  const text =
    `Backup ${id.slice(0, 8)} of ${network} holds ${plural(height, "block")}: ${megabytes(bytes)}, ${megabytes(addedBytes)} of it new. ` +
    `It took ${seconds.toFixed(1)} s, and ordering paused for ${pausedMs} ms.` +
    (forgotten.length > 0 ? ` Retention dropped ${plural(forgotten.length, "older backup")}.` : "");
  return { json: result, text };
}

export async function snapshots(options: SnapshotsOptions): Promise<Result> {
  const job = await openJob(options);
  const repository = mainRepository(job);
  const shown = options.all ? await listSnapshots(repository) : (await snapshotsFor(job, repository)).snapshots;
  const rows = shown.map(({ id, time, network, job, height, bytes, complete, restorable }) => [
    ...[id.slice(0, 8), time.replace(/\.\d+/, ""), network, job, height, megabytes(bytes)],
    complete ? "yes" : "no",
    restorable ? "yes" : "no",
  ]);
  const table = formatTable(["ID", "TIME", "NETWORK", "JOB", "BLOCKS", "SIZE", "COMPLETE", "RESTORABLE"], rows);
  return { json: shown, text: rows.length > 0 ? table : `There is no backup in ${repository.address}.` };
}

/** These tasks concern the whole repository. The network only says where their status goes. */
async function jobForMaintenance(options: Choice): Promise<PlacedJob> {
  const job = await openJob(options);
  return { ...job, network: job.network ?? MANUAL_JOB };
}

export async function prune(options: Choice): Promise<Result> {
  const { pruneRepositories } = await import("../../lib/backup/maintenance.js");
  const result = await whileWaiting("pruning", pruneRepositories(await jobForMaintenance(options), progress));
  return { json: result, text: `Pruned ${result.repositories.join(", ")}.` };
}

export async function check(options: CheckOptions): Promise<Result> {
  const { checkRepositories } = await import("../../lib/backup/maintenance.js");
  const result = await whileWaiting(
    "checking",
    checkRepositories(await jobForMaintenance(options), progress, options.readData),
  );
  return { json: result, text: `No errors in ${result.repositories.join(", ")}.` };
}
