import { Consensus } from "../ledger/consenters.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import type { Decision } from "../protocol/messages/consensus.js";
import type { Progress } from "../util/progress.js";
import { passLeadOn, type ShardTerm } from "./pass-lead.js";

// Fault: a batcher starts in term 0, and learns the real term only when the primary changes. So in a later term that
//   has the primary of term 0, restarted batchers complain under the wrong one, and nothing can replace that primary.
// Seen as: a shard whose term, as the consenters report it, is a multiple of the number of parties.
// Cure: pass the lead on, by complaints signed with the batchers' keys. Consenters keep them until more parties have
//   complained than may be faulty, so each stack of a consortium sends its own when it comes by.
// Needed by: orderer 1.0.4.
// Upstream: no issue is known.

const REASON = "the operator ends a term whose primary restarted batchers cannot replace";

function endangeredIn({ partyCount, shards }: Decision): ShardTerm[] {
  return shards.filter(({ term }) => partyCount > 1 && term > 0 && term % partyCount === 0);
}

export const isEndangered = (decision: Decision) => endangeredIn(decision).length > 0;

/** Passes the lead on in each shard that is in such a term, by complaining as the batchers among `own`. Says whether any was. */
export async function leaveEndangeredTerms(
  network: Network,
  progress: Progress,
  own: readonly NodeHandle[] = network.nodes,
): Promise<boolean> {
  const consensus = new Consensus(network);
  try {
    const shards = await passLeadOn(consensus, own, REASON, endangeredIn);
    if (shards.length === 0) return false;
    progress(
      `Arma could not have replaced the primary batcher of shard ${shards.join(", ")}, so the lead was passed on.`,
    );
    return true;
  } finally {
    consensus.close();
  }
}
