import { setMaxListeners } from "node:events";
import { join } from "node:path";
import { type Cancellation, mustRun } from "../../os/child-process.js";
import { lockFolder } from "../../os/folders.js";
import { isLocked, withLock } from "../../os/lock.js";
import { FabricXError, messageOf } from "../../util/errors.js";
import type { Progress } from "../../util/progress.js";
import type { Hooks } from "../args.js";
import { DEFAULT_TIMEOUT, secondsIn } from "../duration.js";
import { type JobAddress, jobFolder, type PlacedJob, readJob, type Task } from "../job.js";
import { mask } from "../secrets.js";
import { Guard } from "./guard.js";
import { writeMetrics } from "./metrics.js";
import { sendNotices } from "./notices.js";
import { type Holdings, readStatus, recordTask, type TaskStatus } from "./status.js";

const BUSY_WAIT_MS = 20_000;
const FAILURE_HOOK_TIMEOUT_MS = 60_000;
const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** One run, as the steps within it see it. */
export interface Run extends Cancellation {
  readonly signal: AbortSignal;
  readonly guard: Guard;
  readonly progress: Progress;
  /** Shows it now, and keeps it for the status file and the notices. */
  warn(text: string): void;
  readonly warnings: readonly string[];
}

export interface TaskResult<T> {
  readonly result: T;
  readonly isDegraded?: boolean;
  readonly holdings?: Holdings;
}

/** Whoever destroys a network may believe that its last backup is done. One that is about to end is waited for. */
export async function refuseWhileBusy(address: Pick<JobAddress, "home" | "network">): Promise<void> {
  const folder = lockFolder(address);
  if (isLocked(folder)) await withLock(folder, "destroy", () => Promise.resolve(), BUSY_WAIT_MS);
}

/** Runs work under the network's lock, with a guard. A time-out or a signal aborts it; a second signal ends it. */
export function supervised<T>(
  { home, network }: Pick<JobAddress, "home" | "network">,
  { task, progress, timeout }: { task: string; progress: Progress; timeout?: string },
  work: (run: Run) => Promise<T>,
): Promise<T> {
  return withLock(lockFolder({ home, network }), task, async () => {
    const ending = new AbortController();
    // Every node listens to it.
    setMaxListeners(0, ending.signal);
    const end = (why: string) => ending.abort(new FabricXError(`The ${task} ${why}`));
    const onSignal = (name: string) => end(`was ended by ${name}.`);
    const onTimeout = () => end(`took over ${timeout}, and was ended. Raise "timeout" if it needs longer.`);
    const timer = timeout ? setTimeout(onTimeout, secondsIn(timeout) * 1000) : undefined;
    for (const name of ENDING_SIGNALS) process.once(name, onSignal);
    const guard = new Guard();
    const warnings: string[] = [];
    const warn = (text: string) => {
      warnings.push(text);
      progress(`warning: ${text}`);
    };
    try {
      return await work({ signal: ending.signal, guard, progress, warn, warnings });
    } catch (error) {
      throw ending.signal.aborted ? ending.signal.reason : error;
    } finally {
      clearTimeout(timer);
      for (const name of ENDING_SIGNALS) process.off(name, onSignal);
      guard.close();
    }
  });
}

export async function runHook(job: PlacedJob, hook: keyof Hooks, cancellation: Cancellation, more = {}): Promise<void> {
  const script = job.spec.hooks?.[hook];
  if (script === undefined) return;
  const env = { ...process.env, FABRICX_HOME: job.home, FABRICX_NETWORK: job.network, FABRICX_JOB: job.name, ...more };
  const { signal, guard } = cancellation;
  // On stdin the script is not in any list of processes.
  const options = { signal, guard, env, cwd: jobFolder(job), input: `{\n${script}\n} </dev/null\n` };
  await mustRun(`The "${hook}" hook failed`, ["/bin/sh"], options);
}

function maskedFor({ spec, defaultPassword }: PlacedJob, error: unknown): string {
  return mask(messageOf(error), spec, { password: defaultPassword }, { password: process.env.RESTIC_PASSWORD });
}

/** Records how a run ended, and tells whoever should know. Nothing here changes the outcome. */
async function conclude(job: PlacedJob, task: Task, status: TaskStatus, warn: Progress, holdings?: Holdings) {
  const attempt = async (what: string, step: () => unknown) => {
    try {
      await step();
    } catch (error) {
      warn(`${what}${maskedFor(job, error)}`);
    }
  };
  const metricsFile = job.spec.metricsFile ?? join(jobFolder(job), "metrics.prom");
  await attempt("The status or metrics file was not written: ", () =>
    writeMetrics(metricsFile, recordTask(job, task, status, holdings)),
  );
  const known = status.warnings?.length;
  if (status.state === "failed") {
    const env = { FABRICX_TASK: task, FABRICX_ERROR: status.error };
    await attempt("", () => runHook(job, "onFailure", { signal: AbortSignal.timeout(FAILURE_HOOK_TIMEOUT_MS) }, env));
  }
  (await sendNotices(job, task, status)).forEach((warning) => warn(warning));
  if (status.warnings?.length !== known) await attempt("", () => recordTask(job, task, status));
}

/** Runs one of a job's tasks, with its status file, metrics and notices. */
export function runTask<T extends object>(
  job: PlacedJob,
  task: Task,
  progress: Progress,
  work: (run: Run) => Promise<TaskResult<T>>,
): Promise<T & { warnings: readonly string[] }> {
  return supervised(job, { task, progress, timeout: job.spec.timeout ?? DEFAULT_TIMEOUT }, async (run) => {
    const { home, network, name } = job;
    const startedAt = new Date().toISOString();
    const cancelCleanup = await run.guard.add({ kind: "report", job: { home, network, name }, task, startedAt });
    const ended = () => ({ startedAt, finishedAt: new Date().toISOString(), warnings: run.warnings });
    const warn = (text: string) => run.warn(text);
    try {
      recordTask(job, task, { state: "running", startedAt });
      const { result, isDegraded, holdings } = await work(run);
      const lastSuccess = { finishedAt: ended().finishedAt, result: { ...result } as Record<string, unknown> };
      await conclude(
        job,
        task,
        { state: isDegraded ? "degraded" : "succeeded", ...ended(), lastSuccess },
        warn,
        holdings,
      );
      return { ...result, warnings: run.warnings };
    } catch (thrown) {
      const cause: unknown = run.signal.aborted ? run.signal.reason : thrown;
      const error = maskedFor(job, cause);
      await conclude(job, task, { state: "failed", ...ended(), error }, warn);
      throw cause instanceof Error && cause.message === error ? cause : new FabricXError(error);
    } finally {
      cancelCleanup();
    }
  });
}

/** What a killed run could not say for itself. */
export async function reportKilled(address: JobAddress, task: Task, startedAt: string): Promise<void> {
  const job = readJob(address);
  const last = readStatus(address).tasks[task];
  if (!job || last?.state !== "running" || last.startedAt !== startedAt) return;
  const error = `The ${task} was killed before it finished.`;
  await conclude(job, task, { state: "failed", startedAt, finishedAt: new Date().toISOString(), error }, () => {});
}

/** For work that cannot be cancelled, and that fails by itself once what it waits for is gone. */
export function untilAborted<T>(signal: AbortSignal, work: Promise<T>): Promise<T> {
  const aborted = new Promise<never>((_, reject) =>
    signal.addEventListener("abort", () => reject(signal.reason as Error)),
  );
  return Promise.race([work, aborted]);
}
