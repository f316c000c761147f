import { Consensus, signerFrom } from "../ledger/consenters.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { batchersOf } from "../model/node-names.js";
import { complaintEvent, type Decision, type UnsignedComplaint } from "../protocol/messages/consensus.js";
import { driverOf } from "../runtimes/nodes.js";
import type { Progress } from "../util/progress.js";
import { pollUntil, successfulResults } from "../util/wait.js";

// Fault: a batcher starts in term 0, and learns the real term only when the primary changes. So in a later term that
//   has the primary of term 0, restarted batchers complain under the wrong one, and nothing can replace that primary.
// Seen as: a shard whose term, as the consenters report it, is a multiple of the number of parties.
// Cure: pass the lead on, by complaints signed with the batchers' keys. Consenters keep them until more parties have
//   complained than may be faulty, so each stack of a consortium sends its own when it comes by.
// Needed by: orderer 1.0.4.
// Upstream: no issue is known.

const MOVE_TIMEOUT_MS = 5000;
const REASON = "the operator ends a term whose primary restarted batchers cannot replace";

function endangeredIn({ partyCount, shards, configSequence }: Decision) {
  return shards
    .filter(({ term }) => partyCount > 1 && term > 0 && term % partyCount === 0)
    .map(({ shard, term }) => ({ shard, term, configSequence }));
}

export const isEndangered = (decision: Decision) => endangeredIn(decision).length > 0;

/** `undefined` when no consenter answers. */
async function endangeredTerms(consensus: Consensus) {
  const [newest] = await consensus.decisions();
  return newest && endangeredIn(newest);
}

/** One complaint from each of the shard's batchers whose key can be read. */
function complaintsAbout(nodes: readonly NodeHandle[], about: Omit<UnsignedComplaint, "partyId" | "reason">) {
  return successfulResults(
    batchersOf(nodes, about.shard).map(async (node) =>
      complaintEvent(
        { ...about, partyId: node.partyId, reason: REASON },
        signerFrom(await driverOf(node).installedFiles()),
      ),
    ),
  );
}

/** Passes the lead on in each shard that is in such a term, by complaining as the batchers among `own`. Says whether any was. */
export async function leaveEndangeredTerms(
  network: Network,
  progress: Progress,
  own: readonly NodeHandle[] = network.nodes,
): Promise<boolean> {
  const consensus = new Consensus(network);
  try {
    const terms = await endangeredTerms(consensus);
    if (!terms?.length) return false;
    consensus.notify((await Promise.all(terms.map((about) => complaintsAbout(own, about)))).flat());
    const hasMoved = async () => (await endangeredTerms(consensus))?.length === 0;
    if (!(await pollUntil(hasMoved, MOVE_TIMEOUT_MS, 100))) return false;
    const shards = terms.map(({ shard }) => shard).join(", ");
    progress(`Arma could not have replaced the primary batcher of shard ${shards}, so the lead was passed on.`);
    return true;
  } finally {
    consensus.close();
  }
}
