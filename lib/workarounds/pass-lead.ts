import { type Consensus, signerFrom } from "../ledger/consenters.js";
import type { NodeHandle } from "../model/locations.js";
import { batchersOf } from "../model/node-names.js";
import { complaintEvent, type Decision, type UnsignedComplaint } from "../protocol/messages/consensus.js";
import { driverOf } from "../runtimes/nodes.js";
import { pollUntil, successfulResults } from "../util/wait.js";

const MOVE_TIMEOUT_MS = 5000;

export type ShardTerm = Decision["shards"][number];

/** One complaint from each of the shard's batchers whose key can be read. */
function complaintsAbout(nodes: readonly NodeHandle[], about: Omit<UnsignedComplaint, "partyId">) {
  return successfulResults(
    batchersOf(nodes, about.shard).map(async (node) =>
      complaintEvent({ ...about, partyId: node.partyId }, signerFrom(await driverOf(node).installedFiles())),
    ),
  );
}

/**
 * Ends the terms that `choose` picks from the newest decision, by complaining as the batchers among `own`.
 * Gives their shards, or none when there was nothing to end or the lead did not move.
 */
export async function passLeadOn(
  consensus: Consensus,
  own: readonly NodeHandle[],
  reason: string,
  choose: (decision: Decision) => ShardTerm[],
): Promise<number[]> {
  const [newest] = await consensus.decisions();
  const terms = newest ? choose(newest) : [];
  if (!newest || terms.length === 0) return [];
  const { configSequence } = newest;
  const complaints = terms.map(({ shard, term }) => complaintsAbout(own, { shard, term, configSequence, reason }));
  consensus.notify((await Promise.all(complaints)).flat());
  const hasMoved = async () => {
    const [now] = await consensus.decisions();
    return terms.every(({ shard, term }) => now?.shards.some((each) => each.shard === shard && each.term > term));
  };
  return (await pollUntil(hasMoved, MOVE_TIMEOUT_MS, 100)) ? terms.map(({ shard }) => shard) : [];
}
