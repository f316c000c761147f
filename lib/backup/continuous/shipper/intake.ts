import { existsSync } from "node:fs";
import { join } from "node:path";
import { RESTORING_FILE } from "../../../manifest/store.js";
import { loadInTransition } from "../../../manifest/transition.js";
import { networkFolder } from "../../../os/folders.js";
import { FabricXError } from "../../../util/errors.js";
import { within } from "../../../util/wait.js";
import type { Entry } from "../entries.js";
import { follow, type Following } from "../feed/follow.js";
import { type Ordering, orderingOf } from "../feed/orderings.js";
import { type Context, pause } from "./context.js";
import { networkStamp } from "./records.js";
import type { Spool } from "./spool.js";

const TASK = "reading the ledger";
const LOOK_MS = 500;
/** One node may have had a decision a moment before the others. */
const SECOND_LOOK_MS = 1000;

/** Keeps the spool level with the network. */
export class Intake {
  /** The spool has all that was ordered before this time. */
  levelAt = 0;
  #wasRestored = false;

  constructor(
    private readonly context: Context,
    private readonly spool: Spool,
    private readonly keep: (entry: Entry) => void,
  ) {}

  get #folder(): string {
    return networkFolder(this.context.job.network, this.context.job.home);
  }

  /** Gives the newest decision, or nothing when the network no longer has the spool's last one. */
  async #newestOnOurHistory({ chain }: Ordering): Promise<number | undefined> {
    const { end } = this.spool;
    for (const waitMs of [0, SECOND_LOOK_MS]) {
      await pause(waitMs, this.context.signal);
      const newest = await chain.newest();
      if (await chain.holds(end, newest)) return newest;
    }
    this.#wasRestored = true;
    return undefined;
  }

  /** A stream that has died in silence looks like an idle network, so the network is asked now and then. */
  async #watch(ordering: Ordering, following: Following, stamp: string, first: number): Promise<void> {
    const { job, pace, problems, signal } = this.context;
    let goal = { decision: first, time: Date.now() };
    let asked = { decision: -1, at: performance.now() };
    const hasEnded = following.ended.then(() => true);
    while (!(await within(LOOK_MS, hasEnded))) {
      const last = following.lastDecision();
      if (last >= goal.decision) this.levelAt = goal.time;
      // The nodes commit until a restore has stopped them, and those blocks belong to the history that it leaves behind.
      if (existsSync(join(this.#folder, RESTORING_FILE))) continue;
      if (networkStamp(job) !== stamp) return;
      if (performance.now() < asked.at + pace.checkMs) continue;
      const hasMoved = last !== asked.decision;
      if (!hasMoved && last < goal.decision) {
        throw new FabricXError(ordering.problem?.() ?? `No consenter gives a valid decision ${last + 1}.`);
      }
      asked = { decision: last, at: performance.now() };
      const time = Date.now();
      const newest = hasMoved ? await ordering.chain.newest() : await this.#newestOnOurHistory(ordering);
      if (newest === undefined || signal.aborted) return;
      if (last >= goal.decision) goal = { decision: newest, time };
      problems.clear(TASK);
    }
  }

  async #followOnce(): Promise<void> {
    const stamp = networkStamp(this.context.job);
    const ordering = orderingOf(loadInTransition(this.#folder));
    const ending = new AbortController();
    try {
      const newest = await this.#newestOnOurHistory(ordering);
      if (newest === undefined) return;
      const signal = AbortSignal.any([this.context.signal, ending.signal]);
      const following = await follow(ordering, this.spool.end, this.keep, signal);
      if (newest <= this.spool.end.decision) this.context.problems.clear(TASK);
      await this.#watch(ordering, following, stamp, newest);
    } finally {
      ending.abort();
      ordering.close();
    }
  }

  /** Says whether it ended because a restore has left the spool's history behind. */
  async run(): Promise<boolean> {
    const { problems, signal } = this.context;
    while (!signal.aborted && !this.#wasRestored) {
      if (!(await problems.attempt(TASK, () => this.#followOnce(), signal))) await pause(LOOK_MS, signal);
    }
    return this.#wasRestored;
  }
}
