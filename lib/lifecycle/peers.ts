import { existsSync } from "node:fs";
import { type ChannelConfig, readConfigBlock } from "../channel/config-block.js";
import { CommitterApi } from "../ledger/committers.js";
import { absentParties } from "../ledger/handshake.js";
import { peersIn } from "../manifest/peers.js";
import { genesisPath, latestConfigBlock } from "../manifest/store.js";
import type { Connection } from "../model/connection.js";
import type { Peer } from "../model/consortium.js";
import { type Network, peersOf } from "../model/network.js";
import { within } from "../util/wait.js";
import { usesOthersCommitters } from "./availability.js";
import { fetchConfig } from "./live-config.js";

const ANSWER_TIMEOUT_MS = 5000;

function withChannel(network: Network, { spec }: ChannelConfig): Network {
  const { manifest, connection, nodes } = network;
  const isOwn = ({ node }: { node: string }) => nodes.some(({ name }) => name === node);
  const peers = peersIn(manifest.name, spec).filter((peer) => !isOwn(peer));
  const withRole = (wanted: Peer["role"]) => peers.filter(({ role }) => role === wanted);
  const parties = spec.nodes
    .filter(({ role }) => role === "consenter")
    .map(({ partyId, mspId }) => manifest.parties.find((party) => party.partyId === partyId) ?? { partyId, mspId });
  return {
    ...network,
    peers,
    manifest: { ...manifest, parties },
    connection: {
      ...connection,
      routers: [...connection.routers.filter(isOwn), ...withRole("router")],
      assemblers: [...connection.assemblers.filter(isOwn), ...withRole("assembler")],
    },
  };
}

/** A committer lets a new member in only after its owner's next `up`, which a handshake does not show. */
async function isTurnedAwayByAll({ committers, identity }: Connection): Promise<boolean> {
  const apis = committers.map((each) => new CommitterApi(each, identity.tls));
  const answer = Promise.any(apis.map((api) => Promise.all([api.height(), api.policies()]))).catch(() => undefined);
  return !(await within(ANSWER_TIMEOUT_MS, answer).finally(() => apis.forEach((api) => api.close())));
}

/**
 * A consortium's channel changes without this stack's `up`, and no runtime here can tell whether the others' nodes run.
 * So this gives the network with the parties that it has now, and with those of other stacks asked.
 */
export async function withPeersAsked(network: Network): Promise<Network> {
  const { manifest, folder, connection } = network;
  if (!manifest.consortium) return network;
  let current = network;
  // A pod of the monitoring has the manifest alone.
  if (existsSync(genesisPath(folder))) {
    const known = withChannel(network, readConfigBlock(latestConfigBlock(folder)));
    const live = await fetchConfig(known);
    current = live ? withChannel(network, live) : known;
  }
  const [absentPartyIds, lacksCommitter] = await Promise.all([
    absentParties(peersOf(current), connection.identity.tls),
    usesOthersCommitters(network) ? isTurnedAwayByAll(connection) : undefined,
  ]);
  return { ...current, absentPartyIds, lacksCommitter };
}

export function ownersOf({ manifest }: Network, partyIds: readonly number[] = []): string[] {
  const parties = manifest.parties.filter(({ partyId }) => partyIds.includes(partyId));
  return [...new Set(parties.map(({ mspId }) => mspId))].sort();
}
