import type { OrderingRole } from "../args/roles.js";

// Fault: so many batchers or consenters hang at once that nothing is ordered, and none stands out from the rest.
// Seen as: routers that are sent transactions while the ledger stands still, and a probe that is not ordered either.
// Cure: restart all nodes of one role, and those of the next if that does not help.
// Needed by: orderer 1.0.4.
// Upstream: no issue is known.

/** With the looks that come before it, this is longer than either profile takes to replace a leader and then a primary. */
export const PROBED_MS = 30_000;

/** Consenters can all wait at one decision. The batchers' known faults have signs of their own, and are cured sooner. */
const SUSPECTS: readonly OrderingRole[] = ["consenter", "batcher", "assembler"];

/** A router's count of the transactions that it was sent. */
export interface Arrivals {
  readonly router: string;
  readonly count: number;
}

/** Tells a ledger that is stuck from one that is idle. It lasts as long as the ledger has one height. */
export class Stall {
  #arrivals: Arrivals | undefined;
  #isWorkWaiting = false;
  #probedSince: number | undefined;
  #cures = 0;

  /** `height` is `undefined` while too few assemblers answer. */
  constructor(readonly height: number | undefined) {}

  /** Whether transactions had arrived by the last look. Those of this one may be about to be ordered. */
  get isWorkWaiting(): boolean {
    return this.#isWorkWaiting;
  }

  noteArrivals(arrivals: Arrivals | undefined): void {
    if (!arrivals) return;
    const before = this.#arrivals;
    this.#isWorkWaiting = before?.router === arrivals.router && arrivals.count > before.count;
    this.#arrivals = arrivals;
  }

  /** Says whether probes have gone unordered for long. */
  noteProbe(now = performance.now()): boolean {
    this.#probedSince ??= now;
    return now - this.#probedSince >= PROBED_MS;
  }

  /** For a time in which no probe could have been ordered. */
  forgetProbes(): void {
    this.#probedSince = undefined;
  }

  /** Nodes that are silent come first. Nothing tells the rest apart, so they take turns. */
  suspect({ consentersAnswer, batchersAnswer }: { consentersAnswer: boolean; batchersAnswer: boolean }): OrderingRole {
    if (!consentersAnswer) return "consenter";
    if (!batchersAnswer) return "batcher";
    return this.height === undefined ? "assembler" : SUSPECTS[this.#cures % SUSPECTS.length]!;
  }

  noteCure(): void {
    this.#cures += 1;
    this.forgetProbes();
  }
}
