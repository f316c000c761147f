import { Consensus } from "../ledger/consenters.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { batchersOf } from "../model/node-names.js";
import type { Decision } from "../protocol/messages/consensus.js";
import type { Progress } from "../util/progress.js";
import { pollUntil } from "../util/wait.js";
import { passLeadOn, type ShardTerm } from "./pass-lead.js";

// Fault: a secondary first fetches all that its primary made in earlier terms, and checks each sender against today's
//   config. So the batcher of a party that joined later refuses a batch whose sender has since left or been revoked.
//   It then signs nothing, and tries again with no pause, until it runs out of memory.
// Seen as: that batcher's complaint among the consenters, which says that it failed to verify requests.
// Cure: pass the lead on, until a primary leads whose batches it takes. At the latest, that is the batcher itself.
// Needed by: orderer 1.0.4.
// Upstream: no issue is known.

const REFUSAL = "failed verifying requests for batch";
const REASON = "the operator ends a term whose primary has old batches that a secondary refuses";
/** For the batcher to refuse the next primary too, and for consenters to decide on that. */
const NEXT_COMPLAINT_MS = 3000;

/** Only our own batchers are believed. Another's word would let one party choose the primary. */
export function refusedTermsIn({ shards, complaints }: Decision, own: readonly NodeHandle[]): ShardTerm[] {
  return shards.filter(({ shard, term }) =>
    complaints.some(
      (each) =>
        each.shard === shard &&
        each.term === term &&
        each.reason.includes(REFUSAL) &&
        batchersOf(own, shard).some(({ partyId }) => partyId === each.partyId),
    ),
  );
}

/** Says whether the lead was passed on. */
export async function leaveRefusedTerms(
  network: Network,
  progress: Progress,
  own: readonly NodeHandle[] = network.nodes,
): Promise<boolean> {
  const consensus = new Consensus(network);
  const choose = (decision: Decision) => refusedTermsIn(decision, own);
  const isRefused = async () => (await consensus.decisions()).slice(0, 1).flatMap(choose).length > 0;
  const moved = new Set<number>();
  try {
    for (let left = consensus.size; left > 0; left--) {
      const shards = await passLeadOn(consensus, own, REASON, choose);
      shards.forEach((shard) => moved.add(shard));
      if (shards.length === 0 || !(await pollUntil(isRefused, NEXT_COMPLAINT_MS, 100))) break;
    }
  } finally {
    consensus.close();
  }
  if (moved.size === 0) return false;
  progress(
    `A batcher refused old batches of the primary of shard ${[...moved].join(", ")}, so the lead was passed on.`,
  );
  return true;
}
