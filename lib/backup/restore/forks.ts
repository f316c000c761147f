import { isCommitterRole, isOrderingRole } from "../../args/roles.js";
import { deliverBlock } from "../../ledger/deliver.js";
import { EnvelopeSigner } from "../../ledger/envelope.js";
import { NodeConnection } from "../../ledger/node-connection.js";
import { orderingParties, workingNodes } from "../../lifecycle/availability.js";
import type { Endpoint } from "../../model/connection.js";
import type { NodeHandle } from "../../model/locations.js";
import type { Network } from "../../model/network.js";
import { headerHash } from "../../protocol/hashes.js";
import { quorumOf } from "../../protocol/quorum.js";
import { runningNodes } from "../../runtimes/nodes.js";
import { FabricXError } from "../../util/errors.js";
import { isOnTimeline } from "../timeline.js";
import type { Download } from "./download.js";

const RESTORE_ALL = "Restore the whole network instead";

async function hashAt({ connection }: Network, endpoint: Endpoint, number: number): Promise<string | undefined> {
  const link = new NodeConnection(endpoint, connection.identity.tls);
  try {
    const { header } = await deliverBlock(link, new EnvelopeSigner(connection.channelId, connection.identity), number);
    return header ? headerHash(header).toString("hex") : undefined;
  } catch {
    return undefined;
  } finally {
    link.close();
  }
}

/** Part of a backup may join a live network only when the rest goes on ordering, and has lived through the backup. */
export async function refuseFork(network: Network, nodes: readonly NodeHandle[], backup: Download): Promise<void> {
  const { manifest, connection } = network;
  const others = await runningNodes(network.nodes.filter((node) => !nodes.includes(node)));
  const orderers = workingNodes(network, others).filter(({ role }) => !isCommitterRole(role));
  const parties = orderers.some(({ role }) => role === "orderer") ? manifest.parties : orderers;
  const ordering = new Set(
    manifest.consortium ? orderingParties(network, others) : parties.map(({ partyId }) => partyId),
  );
  const needed = quorumOf(manifest.parties.length);
  if (ordering.size < needed) {
    const risk = nodes.some(({ role }) => isOrderingRole(role))
      ? "Old data among so few could fork the ledger"
      : "There is nothing to catch up from";
    throw new FabricXError(
      `${ordering.size} parties would be ordering meanwhile, and it takes ${needed}. ${risk}. Start the others, or restore the whole network.`,
    );
  }
  if (!isOnTimeline(network.folder, backup)) {
    throw new FabricXError(
      `This backup is from a history that an earlier restore left behind, and would fork the ledger. Choose a later backup. Or else: ${RESTORE_ALL}.`,
    );
  }
  const { height, hash } = backup.index.ledger;
  const witnesses = connection.assemblers.filter(({ partyId }) => ordering.has(partyId));
  const hashes = (await Promise.all(witnesses.map((each) => hashAt(network, each, height - 1)))).filter(Boolean);
  if (hashes.length > 0 && hashes.every((each) => each === hash)) return;
  const difference = hashes.length > 0 ? "is not the live network's" : "is on no live assembler";
  throw new FabricXError(
    `The backup's block ${height - 1} ${difference}, so it would fork the ledger. ${manifest.consortium ? "Choose another backup" : RESTORE_ALL}.`,
  );
}
