import { messageOf } from "../../../util/errors.js";
import type { Progress } from "../../../util/progress.js";
import { sleep } from "../../../util/wait.js";
import type { PlacedJob } from "../../job.js";
import type { Outbox } from "./outbox.js";
import type { Target } from "./target.js";

export interface Pace {
  /** Between two uploads of new entries. A loss costs this, and the time that restic takes to store what it has read. */
  readonly uploadMs: number;
  /** Between two uploads into the main repository. */
  readonly archiveMs: number;
  /** A segment is closed at this size, which bounds the spool, or at this age. */
  readonly segmentBytes: number;
  readonly segmentMs: number;
  /** Between two questions whether the network is ahead, or was restored. */
  readonly checkMs: number;
}

export const USUAL_PACE: Pace = {
  uploadMs: 3500,
  archiveMs: 300_000,
  segmentBytes: 1024 ** 3,
  segmentMs: 86_400_000,
  checkMs: 10_000,
};

/** What the parts of a shipper share, for one repository. */
export interface Context {
  readonly job: PlacedJob;
  readonly target: Target;
  readonly outbox: Outbox;
  readonly folder: string;
  readonly pace: Pace;
  readonly problems: Problems;
  readonly say: Progress;
  readonly signal: AbortSignal;
}

/** What is failing now. Each is logged when it begins and when it ends. */
export class Problems {
  readonly #current = new Map<string, string>();

  constructor(private readonly say: Progress) {}

  get first(): string | undefined {
    return [...this.#current.values()][0];
  }

  note(task: string, error: unknown): void {
    const text = messageOf(error);
    if (this.#current.get(task)?.split("\n")[0] !== text.split("\n")[0]) this.say(`${task}: ${text}`);
    this.#current.set(task, text);
  }

  clear(task: string): void {
    if (this.#current.delete(task)) this.say(`${task}: it works again`);
  }

  /** Says whether the step worked. */
  async attempt(task: string, step: () => Promise<unknown>, signal: AbortSignal): Promise<boolean> {
    try {
      await step();
      this.clear(task);
      return true;
    } catch (error) {
      if (!signal.aborted) this.note(task, error);
      return false;
    }
  }
}

/** Ends early, and without an error, when the signal is aborted. */
export const pause = (ms: number, signal: AbortSignal) => sleep(Math.max(0, ms), undefined, { signal }).catch(() => {});
