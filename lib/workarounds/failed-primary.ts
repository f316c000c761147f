import type { ShardTerm } from "./pass-lead.js";

// Fault: secondaries replace a primary that has died only after two time-outs, and wait as long again when the next in
//   turn is down too. They never dial one that has restarted, so that stops after a few batches.
// Seen as: the batcher whose turn it is does not run, or has restarted within its term.
// Cure: pass the lead on at once.
// Needed by: orderer 1.0.4.
// Upstream: no issue is known.

/** The parties of a shard take turns in the order of their ids. */
export function primaryAmong<Batcher extends { partyId: number }>(
  batchers: readonly Batcher[],
  { shard, term }: ShardTerm,
): Batcher | undefined {
  return batchers.toSorted((a, b) => a.partyId - b.partyId)[(shard + term) % batchers.length];
}

/** Remembers in which run each shard's primary began its term. */
export class FailedPrimaries {
  readonly #first = new Map<number, { term: number; runId: string | undefined }>();

  /** `runId` is that of a primary that runs and has opened its port. */
  hasFailed({ shard, term }: ShardTerm, runId: string | undefined): boolean {
    if (this.#first.get(shard)?.term !== term) this.#first.set(shard, { term, runId });
    return runId === undefined || runId !== this.#first.get(shard)!.runId;
  }
}
