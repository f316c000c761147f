import { randomBytes } from "node:crypto";
import type { Network } from "../../manifest/store.js";
import type { NodeHandle } from "../../nodes/driver.js";
import { Consensus } from "../../operations/consensus.js";
import { shardOf } from "../../plan/nodes.js";
import { quorumOf } from "../../plan/roles.js";
import { pollUntil } from "../../system/wait.js";
import { complaintEvent, type Decision } from "../../wire/consensus.js";

/** Longer than either profile takes to replace a leader. */
const DECISION_TIMEOUT_MS = 60_000;
/** Consenters decide on a complaint about a term that never comes, and then drop it. */
const NO_TERM = Number.MAX_SAFE_INTEGER;

/** The batches that consenters hold a batcher to. */
export interface Promises {
  readonly configSequence: number;
  /** How long the batcher's copy of that primary's batches must be. */
  heightFor(primary: number): number;
}

/**
 * The last attestations of a batcher that has just stopped may still be queued, above all when its party led. They
 * are ahead of whatever is sent now. It takes two decisions, since the first may have been under way.
 */
async function settled(consensus: Consensus, batcher: NodeHandle, sign: (bytes: Buffer) => Buffer) {
  const answers = await consensus.decisions();
  let [newest] = answers;
  if (!newest || answers.length < quorumOf(newest.partyCount)) return newest;
  for (let round = 0; round < 2; round++) {
    const { number, configSequence }: Decision = newest;
    const reason = `the operator refills this batcher (${randomBytes(8).toString("hex")})`;
    const complaint = { configSequence, shard: shardOf(batcher), term: NO_TERM, partyId: batcher.partyId, reason };
    consensus.notify([complaintEvent(complaint, sign)]);
    const hasDecided = async () => (newest = (await consensus.decisions())[0] ?? newest!).number > number;
    if (!(await pollUntil(hasDecided, DECISION_TIMEOUT_MS, 50))) break;
  }
  return newest;
}

/** Of a stopped batcher, or `undefined` when no consenter answers. */
export async function promisesOf(
  network: Network,
  batcher: NodeHandle,
  sign: (bytes: Buffer) => Buffer,
): Promise<Promises | undefined> {
  const consensus = new Consensus(network);
  try {
    const newest = await settled(consensus, batcher, sign);
    if (!newest) return undefined;
    // An empty batcher starts from the last config, and looks for what was pending then.
    const [atConfig] = newest.lastConfig > 0 ? await consensus.decisions(newest.lastConfig) : [];
    const own = [...newest.pending, ...(atConfig?.pending ?? [])].filter(
      ({ shard, signer }) => shard === shardOf(batcher) && signer === batcher.partyId,
    );
    return {
      configSequence: newest.configSequence,
      heightFor: (id) => own.reduce((most, { primary, number }) => Math.max(most, primary === id ? number + 1 : 0), 0),
    };
  } finally {
    consensus.close();
  }
}
