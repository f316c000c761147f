import { isOrderingRole } from "../args/roles.js";
import { deliverBlock } from "../ledger/deliver.js";
import { EnvelopeSigner } from "../ledger/envelope.js";
import { NodeConnection } from "../ledger/node-connection.js";
import { withChannelParties } from "../manifest/transition.js";
import type { Network } from "../model/network.js";
import { runningNodes } from "../runtimes/nodes.js";
import { FabricXError } from "../util/errors.js";
import type { Progress } from "../util/progress.js";
import { successfulResults } from "../util/wait.js";
import { canCommit, workingNodes } from "./availability.js";
import { waitUntilCaughtUp } from "./catch-up.js";

// What a change of the channel waits for: before each config transaction, after it, and at the end.

/** Leaves out the orderers of a party that has left. They cannot start again, so no cure may restart them. */
function asInChannel(network: Network): Network {
  const channel = withChannelParties(network);
  const isSeated = (id: number) => channel.manifest.parties.some(({ partyId }) => partyId === id);
  return { ...channel, nodes: network.nodes.filter(({ role, partyId }) => !isOrderingRole(role) || isSeated(partyId)) };
}

/** One that this change has yet to move or mend does not answer where the manifest has it. */
function answeringAssemblers({ connection }: Network): Promise<string[]> {
  const signer = new EnvelopeSigner(connection.channelId, connection.identity);
  return successfulResults(
    connection.assemblers.map(async (endpoint) => {
      const link = new NodeConnection(endpoint, connection.identity.tls);
      await deliverBlock(link, signer, "newest").finally(() => link.close());
      return endpoint.node;
    }),
  );
}

/**
 * A party that hangs or lags counts as up, yet is missing from the quorum that a config transaction may raise. The party
 * that is `changing` and those that leave are not waited for, since their state may be the reason for the change.
 */
export async function letPartiesCatchUp(network: Network, progress: Progress, changing?: number): Promise<void> {
  const channel = asInChannel(network);
  const others = channel.nodes.filter(({ role, partyId }) => !isOrderingRole(role) || partyId !== changing);
  const running = await runningNodes(others);
  if (!canCommit(channel, running)) return;
  const answering = await answeringAssemblers(network);
  const watched = workingNodes(network, running).filter(
    ({ role, name }) => role === "consenter" || answering.includes(name),
  );
  await waitUntilCaughtUp(channel, watched, progress).catch((error: unknown) => {
    if (!(error instanceof FabricXError)) throw error;
    progress(`${error.message} The change goes on, since it may be what mends this.`);
  });
}

/** Waits until a transaction commits, unless the nodes that run are too few for any to. */
export async function proveServing(network: Network, progress: Progress): Promise<void> {
  const channel = asInChannel(network);
  if (canCommit(channel, await runningNodes(channel.nodes))) await waitUntilCaughtUp(channel, [], progress);
}

/** A config block can leave a party hanging while the others go on, and the next fault would then cost the quorum. */
export async function waitForEveryParty(network: Network, progress: Progress): Promise<void> {
  const running = await runningNodes(network.nodes);
  const orderers = workingNodes(network, running).filter(({ role }) => isOrderingRole(role));
  if (canCommit(network, running)) await waitUntilCaughtUp(network, orderers, progress);
}
