import { openCopies } from "../ledger/copies.js";
import { withChannelParties } from "../manifest/transition.js";
import type { Network } from "../model/network.js";
import { quorumOf } from "../protocol/quorum.js";
import { hasLostData, runningNodes } from "../runtimes/nodes.js";
import { FabricXError } from "../util/errors.js";
import { orderingParties } from "./availability.js";
import { withPeersAsked } from "./peers.js";

/** Other stacks may have lost their data too, and none can see that of another. Each then refuses, so none begins. */
async function refuseUnlessOthersOrder(network: Network, lost: readonly string[]): Promise<void> {
  const asked = await withPeersAsked(network);
  const running = await runningNodes(network.nodes.filter(({ name }) => !lost.includes(name)));
  const needed = quorumOf(asked.manifest.parties.length);
  const ordering = orderingParties(asked, running).length;
  if (ordering >= needed) return;
  throw new FabricXError(
    `The data of ${lost.join(", ")} is gone, and ${ordering} other parties are ordering, of the ${needed} that it takes. ` +
      "Empty nodes among so few could begin a second ledger. Mount the disks, or wait until the others are back.",
  );
}

/** An empty consenter catches up from the others. A quorum of them would order a second ledger from the genesis block. */
export async function refuseLostLedger(network: Network): Promise<void> {
  const { name, parties } = withChannelParties(network).manifest;
  const consenters = network.nodes.filter(
    ({ role, partyId }) => role === "consenter" && parties.some((party) => party.partyId === partyId),
  );
  const areLost = await Promise.all(consenters.map(hasLostData));
  const lost = consenters.filter((_, index) => areLost[index]).map((node) => node.name);
  if (lost.length > 0 && network.manifest.consortium) return refuseUnlessOthersOrder(network, lost);
  if (lost.length < quorumOf(parties.length)) return;
  throw new FabricXError(
    `The data of ${lost.join(", ")} is gone, so "up" would begin a second ledger for network ${name}. ` +
      'Mount the disks, or run "fabricx restore". To start anew, run "destroy" first.',
  );
}

/** Whether a running node holds a block beyond the genesis block. */
export async function hasOrdered(network: Network): Promise<boolean> {
  const running = (await runningNodes(network.nodes)).map(({ name }) => name);
  const copies = openCopies(network.connection);
  try {
    const asked = copies.filter(({ name }) => running.includes(name));
    const tips = await Promise.all(asked.map((copy) => copy.tip().catch(() => undefined)));
    return tips.some((tip) => tip !== undefined && tip.height > 1);
  } finally {
    copies.forEach((copy) => copy.close());
  }
}
