import { join } from "node:path";
import { isOrderingRole } from "../../args/roles.js";
import { readConfigBlock } from "../../channel/config-block.js";
import { orderingParties } from "../../lifecycle/availability.js";
import { withPeersAsked } from "../../lifecycle/peers.js";
import { peersIn } from "../../manifest/peers.js";
import { configBlockPath, latestConfigBlock } from "../../manifest/store.js";
import type { NodeHandle } from "../../model/locations.js";
import type { Network } from "../../model/network.js";
import { readIfPresent, writeIfChanged } from "../../os/files.js";
import { fingerprintOf } from "../../pki/certificates.js";
import { quorumOf } from "../../protocol/quorum.js";
import { runningNodes } from "../../runtimes/nodes.js";
import { FabricXError } from "../../util/errors.js";
import { PATHS } from "../contents.js";
import type { Download } from "./download.js";

// An organisation's backup holds its own nodes at its own instant. So it can only ever join a network that has lived on.

/** The network with the parties that it has now. The backup's folder serves meanwhile, so that nothing here is touched. */
export async function withLivePeers(network: Network, { networkFolder }: Download): Promise<Network> {
  const seenHere = readIfPresent(configBlockPath(network.folder));
  if (seenHere && readConfigBlock(seenHere).number > readConfigBlock(latestConfigBlock(networkFolder)).number) {
    writeIfChanged(configBlockPath(networkFolder), seenHere);
  }
  return { ...(await withPeersAsked({ ...network, folder: networkFolder })), folder: network.folder };
}

/** Throws unless the other parties are ordering, and still know these nodes by the backup's certificates. */
export async function refuseUnlessOthersLive(
  network: Network,
  nodes: readonly NodeHandle[],
  backup: Download,
): Promise<void> {
  const { name, parties } = network.manifest;
  const ordering = orderingParties(network, await runningNodes(network.nodes.filter((node) => !nodes.includes(node))));
  const needed = quorumOf(parties.length);
  if (ordering.length < needed) {
    throw new FabricXError(
      `${ordering.length} other parties are ordering, and it takes ${needed}. Each organisation's backup is from another ` +
        "instant, and parties that went on from those would write new blocks over ones that others hold: the ledger would " +
        "fork. So nothing was restored. Have the others start their nodes. If they have lost their data too, this network " +
        'cannot go on: "fabricx verify --blocks" audits the longest copy, from which a new network can be loaded.',
    );
  }
  const pins = peersIn(name, readConfigBlock(latestConfigBlock(backup.networkFolder)).spec);
  const isPinned = (node: NodeHandle) => {
    const saved = readIfPresent(join(backup.folder, PATHS.config(node.name), "tls/cert.pem"));
    return !saved || pins.some((peer) => peer.node === node.name && peer.pin === fingerprintOf(saved.toString()));
  };
  const unknown = nodes.find((node) => isOrderingRole(node.role) && !isPinned(node));
  if (!unknown) return;
  throw new FabricXError(
    `The channel no longer has the certificate of ${unknown.name} that this backup holds. Choose a backup from after its renewal, ` +
      "or come back with a new stack and consortium.takeOver.",
  );
}
