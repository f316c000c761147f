import { setMaxListeners } from "node:events";
import { hostname } from "node:os";
import { join } from "node:path";
import { openNetwork } from "../manifest/store.js";
import type { Network } from "../model/network.js";
import { FabricXError, messageOf } from "../util/errors.js";
import type { Progress } from "../util/progress.js";
import { captureNetwork } from "./capture/capture.js";
import { Stage } from "./capture/stage.js";
import { describeAbsences } from "./capture/survey.js";
import type { Absence, BackupIndex, Damage } from "./contents.js";
import { describeDamage, soundNodes, whyUnrestorable } from "./inspection/index.js";
import { heightOf, longestFirst } from "./inspection/subject.js";
import { destinationsOf, type JobAddress, jobFolder, type PlacedJob } from "./job.js";
import { Repository } from "./repository/restic.js";
import { expiredSnapshots } from "./repository/retention.js";
import { type Labels, listSnapshots, type Snapshot, tagsOf } from "./repository/snapshots.js";
import { withLease } from "./run/lease.js";
import type { Holdings } from "./run/status.js";
import { type Run, runHook, runTask, type TaskResult } from "./run/task.js";

/** How a backup went into one repository. */
export interface Stored {
  readonly repository: string;
  readonly id: string;
  /** Before compression. */
  readonly addedBytes: number;
  /** The backups that retention dropped. */
  readonly forgotten: readonly string[];
}

export interface BackupResult extends Stored, Omit<Snapshot, "host"> {
  readonly pausedMs: number;
  readonly seconds: number;
  readonly missing: readonly Absence[];
  readonly damaged: readonly Damage[];
  readonly copies: readonly Stored[];
}

const cacheFolder = (job: JobAddress) => join(jobFolder(job), "cache");

function labelsOf(index: BackupIndex, restorable: boolean): Labels {
  const { network, genesisHash, job, ledger, nodes, files, missing, damaged } = index;
  const bytes = Object.values(files).reduce((sum, { size }) => sum + size, 0);
  const complete = missing.length === 0 && !damaged?.length;
  const [assembler] = longestFirst(soundNodes(nodes, damaged).filter(({ role }) => role === "assembler"));
  const orderedHeight = assembler ? heightOf(assembler) : ledger.height;
  return { network, genesisHash, job, ...ledger, orderedHeight, bytes, complete, restorable };
}

/** Retention follows the upload, and its failure is only a warning: the backup is safe by then. */
async function store(job: PlacedJob, labels: Labels, time: string, stage: Stage, run: Run, target: Target) {
  const { repository } = target;
  const earlier = (await target.listing).filter(({ genesisHash }) => genesisHash === labels.genesisHash);
  const parent = earlier.findLast((each) => each.job === job.name)?.id;
  run.progress(`Uploading to ${repository.address}`);
  const { id, addedBytes } = await repository.backup(stage.folder, new Date(time), tagsOf(labels), parent);
  const newest: Snapshot = { ...labels, id, time, host: hostname() };
  let forgotten = expiredSnapshots([...earlier, newest], newest, job.spec.keep, job.spec.timeZone).map(
    (each) => each.id,
  );
  await repository.forget(forgotten).catch((error: unknown) => {
    forgotten = [];
    run.warn(`Old backups were not dropped. ${messageOf(error)}`);
  });
  const holdings: Holdings = { count: earlier.length + 1 - forgotten.length, newest };
  return { stored: { repository: repository.address, id, addedBytes, forgotten }, holdings };
}

interface Target {
  readonly repository: Repository;
  readonly listing: Promise<Snapshot[]>;
}

async function backUp(job: PlacedJob, network: Network, run: Run, isCold: boolean): Promise<TaskResult<BackupResult>> {
  const started = performance.now();
  await runHook(job, "before", run);
  const targets = destinationsOf(job).map((destination): Target => {
    const repository = new Repository(destination, run);
    return { repository, listing: listSnapshots(repository) };
  });
  // The repositories are opened while the copy is made. When none opens, the copy is given up.
  const hopeless = new AbortController();
  const opening = Promise.any(targets.map(({ listing }) => listing)).catch((error: AggregateError) =>
    hopeless.abort(error.errors[0]),
  );
  // Stopping the network is too dear to do in vain.
  if (isCold) await opening;
  hopeless.signal.throwIfAborted();

  const stage = new Stage(cacheFolder(job));
  try {
    const signal = AbortSignal.any([run.signal, hopeless.signal]);
    setMaxListeners(0, signal);
    const index = await captureNetwork(job, network, stage, { ...run, signal }, isCold).catch((error: unknown) => {
      throw hopeless.signal.aborted ? hopeless.signal.reason : error;
    });
    const { time, pausedMs, missing, damaged = [] } = index;
    const lack = whyUnrestorable(index.nodes, damaged, network.manifest);
    const labels = labelsOf(index, lack === undefined);
    const uploads: Awaited<ReturnType<typeof store>>[] = [];
    const failures: string[] = [];
    for (const target of targets) {
      await store(job, labels, time, stage, run, target).then(
        (upload) => uploads.push(upload),
        (error: unknown) => failures.push(messageOf(error)),
      );
    }
    const [main, ...copies] = uploads.map(({ stored }) => stored);
    if (lack !== undefined) {
      const kept = main
        ? ` It is stored as ${main.id.slice(0, 8)}, and takes the place of no backup that restores.`
        : "";
      const advice = 'Restore one that "fabricx snapshots" lists as restorable.';
      const said = `This backup would not restore: ${lack}. Damaged: ${describeDamage(damaged)}.${kept} ${advice}`;
      throw new FabricXError([said, ...failures].join("\n"));
    }
    if (!main || failures.length > 0) {
      const safe = uploads.map(({ stored }) => `Backup ${stored.id.slice(0, 8)} is whole in ${stored.repository}.`);
      throw new FabricXError([...failures, ...safe].join("\n"));
    }
    if (missing.length > 0) {
      run.warn(`The backup lacks ${describeAbsences(missing)}. The rest restores, and these then refill from it.`);
    }
    if (damaged.length > 0) {
      run.warn(
        `Damaged: ${describeDamage(damaged)}. The backup restores from the other copies. Repair the live nodes with "fabricx restore --party N".`,
      );
    }
    await runHook(job, "after", run, { FABRICX_SNAPSHOT: main.id }).catch((error: unknown) =>
      run.warn(messageOf(error)),
    );
    const seconds = Math.round(performance.now() - started) / 1000;
    const result = { ...main, time, ...labels, pausedMs, seconds, missing, damaged, copies };
    return { result, isDegraded: !labels.complete, holdings: uploads[0]?.holdings };
  } finally {
    stage.tidy();
  }
}

/** Takes one backup of the job's network, into each of its repositories. */
export function takeBackup(job: PlacedJob, progress: Progress, isCold = job.spec.stopped ?? false) {
  return runTask(job, "backup", progress, (run) => {
    const network = openNetwork(job.network, job.home);
    return withLease(network, "backup", () => backUp(job, network, run, isCold));
  });
}
