import type { Entry } from "../entries.js";
import type { Part } from "../labels.js";
import { type Context, pause } from "./context.js";
import type { Spool } from "./spool.js";

const TASK = "uploading";
const IDLE_MS = 50;
const RETRY_MS = 2000;

/** Sends new entries to the small repository whose turn it is. While there are none, it does nothing. */
export class Uploads {
  /** The newest that is stored. */
  last: Part | undefined;
  /** The small repository that an upload is writing to, and the one that is being emptied. */
  busyTurn: number | undefined;
  restingTurn: number | undefined;
  /** The times of the oldest entries that are in no upload, and in the one under way. */
  #waitingSince: number | undefined = Date.now();
  #sendingSince: number | undefined;

  constructor(
    private readonly context: Context,
    private readonly spool: Spool,
  ) {}

  /** The time of the oldest entry that the repository lacks. */
  get behindSince(): number | undefined {
    return this.#sendingSince ?? this.#waitingSince;
  }

  add(entry: Entry): void {
    this.spool.append(entry);
    this.#waitingSince ??= entry.time;
  }

  /** restic reads the folder only once it has opened the repository, so it also takes what comes until then. */
  async #upload(): Promise<void> {
    const { target } = this.context;
    const { turn } = this.spool.state;
    this.busyTurn = turn;
    try {
      const repository = await target.openRecent(turn);
      this.#sendingSince ??= this.#waitingSince;
      this.#waitingSince = undefined;
      const part = this.spool.recentPart();
      if (part) await target.store(repository, this.spool.recent, part);
      this.spool.closeFile();
      this.#sendingSince = undefined;
      this.last = part ?? this.last;
    } catch (error) {
      // A machine that was lost during a prune leaves its lock on one of the two.
      const other = turn === 0 ? 1 : 0;
      if (this.restingTurn !== other) this.spool.takeTurn(other);
      target.forgetRecent();
      throw error;
    } finally {
      this.busyTurn = undefined;
    }
  }

  /** When `ending` is aborted, it sends what is left, once. */
  async run(ending: AbortSignal): Promise<void> {
    const { pace, problems, signal } = this.context;
    for (let isLast = false; !isLast && !signal.aborted;) {
      isLast = ending.aborted;
      if (this.behindSince === undefined) {
        await pause(IDLE_MS, ending);
        continue;
      }
      const started = performance.now();
      const hasWorked = await problems.attempt(TASK, () => this.#upload(), signal);
      await pause(hasWorked ? started + pace.uploadMs - performance.now() : RETRY_MS, ending);
    }
  }
}
