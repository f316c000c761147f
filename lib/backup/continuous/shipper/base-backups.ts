import { mustRun } from "../../../os/child-process.js";
import { lockFolder } from "../../../os/folders.js";
import { nodeProgram } from "../../../os/launcher.js";
import { isLocked } from "../../../os/lock.js";
import { requireProgram } from "../../../os/programs/find.js";
import { messageOf } from "../../../util/errors.js";
import type { Progress } from "../../../util/progress.js";
import type { PlacedJob } from "../../job.js";
import { refuseWhileChanging } from "./records.js";

const FIRST_WAIT_MS = 5000;
const LONGEST_WAIT_MS = 3_600_000;

/** Takes the whole backups that shipped entries continue, where no schedule has. Each is a process of its own, which cannot stall the shipper. */
export class BaseBackups {
  /** Of the last try. */
  endedAt = 0;
  #running: Promise<void> | undefined;

  constructor(
    private readonly job: PlacedJob,
    private readonly say: Progress,
    private readonly signal: AbortSignal,
  ) {}

  get isRunning(): boolean {
    return this.#running !== undefined;
  }

  #fabricx(task: "backup" | "prune"): Promise<string> {
    const { home, network, name } = this.job;
    const argv = [requireProgram("fabricx"), task, "--network", network, "--job", name];
    const env = { ...process.env, FABRICX_HOME: home };
    return mustRun(`The ${task} failed`, [nodeProgram(), ...argv], { env, signal: this.signal });
  }

  async #take(isRoutine: boolean): Promise<void> {
    this.say((await this.#fabricx("backup")).trim());
    // With no schedule, nothing else would free the space of what was dropped, or keep restic's index small.
    if (isRoutine && this.job.spec.pruneSchedule === undefined) this.say((await this.#fabricx("prune")).trim());
  }

  #isBusy(): boolean {
    try {
      refuseWhileChanging(this.job);
      return isLocked(lockFolder(this.job));
    } catch {
      return true;
    }
  }

  /** The wait before the next grows with `tries`, the number that have not met the need, since each pauses ordering for a moment. Says whether one began. */
  request(isRoutine: boolean, tries: number): boolean {
    const waitMs = tries === 0 ? 0 : Math.min(FIRST_WAIT_MS * 2 ** (tries - 1), LONGEST_WAIT_MS);
    if (this.#running || performance.now() < this.endedAt + waitMs || this.#isBusy()) return false;
    this.#running = this.#take(isRoutine)
      .catch((error: unknown) => this.say(messageOf(error)))
      .finally(() => {
        this.endedAt = performance.now();
        this.#running = undefined;
      });
    return true;
  }

  async end(): Promise<void> {
    await this.#running;
  }
}
