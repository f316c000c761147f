import { join } from "node:path";
import { readVersioned, toJson, writePrivateFile } from "../../os/files.js";
import type { Outcome } from "../args.js";
import type { ShippingReport } from "../continuous/report.js";
import { type JobAddress, jobFolder, type Task } from "../job.js";
import type { Snapshot } from "../repository/snapshots.js";

const FORMAT = 1;

/** The last run of one task. It holds no secret. */
export interface TaskStatus {
  readonly state: Outcome | "running";
  readonly startedAt: string;
  readonly finishedAt?: string;
  readonly error?: string;
  readonly warnings?: readonly string[];
  /** The last run that worked, with what its command prints under `--json`. */
  readonly lastSuccess?: { readonly finishedAt: string; readonly result: Readonly<Record<string, unknown>> };
}

/** What the main repository holds of one network. */
export interface Holdings {
  readonly count: number;
  readonly newest?: Snapshot;
}

export interface JobStatus {
  readonly format: number;
  readonly network: string;
  readonly job: string;
  readonly tasks: Partial<Readonly<Record<Task, TaskStatus>>>;
  readonly holdings?: Holdings;
}

/** What is known of a job. Of one that runs in a cluster, that is little more than times. */
export interface JobReport extends Pick<JobStatus, "network" | "job" | "tasks"> {
  readonly holdings?: { readonly count?: number; readonly newest?: Partial<Snapshot> & Pick<Snapshot, "time"> };
  /** Of a continuous job. */
  readonly shipping?: ShippingReport;
}

const statusPath = (job: JobAddress) => join(jobFolder(job), "status.json");

export function readStatus(job: JobAddress): JobStatus {
  const blank = { format: FORMAT, network: job.network, job: job.name, tasks: {} };
  try {
    return readVersioned<JobStatus>(statusPath(job), FORMAT) ?? blank;
  } catch {
    // It only describes runs, so a damaged one must not stop the next.
    return blank;
  }
}

export function recordTask(job: JobAddress, task: Task, current: TaskStatus, holdings?: Holdings): JobStatus {
  const earlier = readStatus(job);
  const tasks = { ...earlier.tasks, [task]: { lastSuccess: earlier.tasks[task]?.lastSuccess, ...current } };
  const status = { ...earlier, tasks, holdings: holdings ?? earlier.holdings };
  writePrivateFile(statusPath(job), toJson(status));
  return status;
}
