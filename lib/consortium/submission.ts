import type { ChannelConfig } from "../channel/config-block.js";
import { needsBatcherRestart } from "../channel/steps.js";
import { fetchConfig } from "../lifecycle/live-config.js";
import { withPeersAsked } from "../lifecycle/peers.js";
import { commitUpdate } from "../lifecycle/reconfigure.js";
import { letPartiesCatchUp } from "../lifecycle/serving.js";
import { partiesInTheWay, partiesThatStall } from "../lifecycle/spare-party.js";
import { endTurn, Turns } from "../lifecycle/turns.js";
import { peersIn } from "../manifest/peers.js";
import { loadNetwork, readManifest } from "../manifest/store.js";
import type { Progress } from "../util/progress.js";
import type { Motion, Participant } from "./motions.js";
import type { Signature } from "./proposals/proposal.js";
import { outageOf } from "./steps.js";

export interface Submission {
  /** As it is afterwards, whoever has changed it. */
  readonly config: ChannelConfig;
  readonly isSent: boolean;
  /** The parties that must work before it can be sent. */
  readonly blockers: readonly number[];
}

/** Sends one proposal in this organisation's turn, unless that would cost the quorum. */
export async function submit(
  config: ChannelConfig,
  { step, proposal }: Motion,
  signatures: readonly Signature[],
  participant: Participant,
  progress: Progress,
): Promise<Submission> {
  const connection = participant.connectionIn(config.spec);
  const network = { folder: participant.folder, connection };
  const peers = peersIn(participant.terms.network, config.spec);
  const stalled = await partiesThatStall(connection, peers);
  if (stalled.length > 0) return { config, isSent: false, blockers: stalled };
  const turns = new Turns(connection);
  const turnBlock = await turns.take(progress).finally(() => turns.close());
  let after = config;
  try {
    // Whoever had the turn before may have sent this very proposal.
    after = (await fetchConfig(network)) ?? config;
    if (after.number > config.number) return { config: after, isSent: false, blockers: [] };
    const findBlockers = () => partiesInTheWay(connection, peers, outageOf(config.spec, step), turnBlock);
    let blockers = await findBlockers();
    const isOwn = peers.some(({ partyId, mspId }) => blockers.includes(partyId) && participant.own.includes(mspId));
    if (isOwn && readManifest(participant.folder)) {
      // No other stack can restart our consenter if it hangs, and a healer may not be there to.
      await letPartiesCatchUp(await withPeersAsked(loadNetwork(participant.folder)), progress);
      blockers = await findBlockers();
    }
    if (blockers.length > 0) return { config, isSent: false, blockers };
    after = await commitUpdate(network, config, step.what, proposal.withSignatures(signatures));
    return { config: after, isSent: true, blockers };
  } finally {
    // While the batchers are stopped nothing is ordered, so then this organisation's next `up` ends the turn.
    if (!needsBatcherRestart(config.spec.batching, after.spec.batching))
      await endTurn(participant.connectionIn(after.spec));
  }
}
