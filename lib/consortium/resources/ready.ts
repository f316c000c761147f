import { readConfigBlock } from "../../channel/config-block.js";
import type { ResourceSteps } from "../../deploy/resource.js";
import { canCommit } from "../../lifecycle/availability.js";
import { waitUntilCaughtUp } from "../../lifecycle/catch-up.js";
import { ownersOf, withPeersAsked } from "../../lifecycle/peers.js";
import { partiesThatStall } from "../../lifecycle/spare-party.js";
import { endTurn } from "../../lifecycle/turns.js";
import { peersIn } from "../../manifest/peers.js";
import { latestConfigBlock, loadNetwork } from "../../manifest/store.js";
import type { Place } from "../../model/manifest.js";
import { folderOf, type Network } from "../../model/network.js";
import { digestOf } from "../../util/digest.js";

export interface Inputs {
  readonly place: Place;
  /** A digest of the nodes' runs, and of all else after which the network must prove itself again. */
  readonly runs: string;
}

export interface Outputs {
  readonly runs: string;
  /** The organisations without whose nodes nothing is committed. */
  readonly waitingFor: readonly string[];
}

function awaited(network: Network): string[] {
  if (canCommit(network, network.nodes)) return [];
  const committers = network.lacksCommitter
    ? network.manifest.endpoints.committers.map(({ sidecar }) => sidecar.mspId)
    : [];
  const hasQuorum = canCommit({ ...network, lacksCommitter: false }, network.nodes);
  return [...new Set([...(hasQuorum ? [] : ownersOf(network, network.absentPartyIds)), ...committers])].sort();
}

async function prove({ place }: Inputs): Promise<string[]> {
  const known = loadNetwork(folderOf(place));
  if (!known.manifest.consortium?.isMember) return [];
  const network = await withPeersAsked(known);
  if (awaited(network).length > 0) return awaited(network);
  const peers = peersIn(network.manifest.name, readConfigBlock(latestConfigBlock(network.folder)).spec);
  const isElsewhere = (id: number) => !network.nodes.some(({ partyId, role }) => partyId === id && role === "router");
  const stalled = (await partiesThatStall(network.connection, peers)).filter(isElsewhere);
  if (stalled.length > 0) return ownersOf(network, stalled);
  await waitUntilCaughtUp(network, network.nodes, console.error);
  await endTurn(network.connection);
  return [];
}

/** Done when a transaction has reached this stack's nodes, or when too few of the others run for any to. */
export const sharedReady: ResourceSteps<Inputs, Outputs> = {
  async diff(olds, news) {
    if (olds.runs !== news.runs) return "update";
    if (olds.waitingFor.length === 0) return "same";
    const missing = awaited(await withPeersAsked(loadNetwork(folderOf(news.place))));
    return digestOf(missing) === digestOf(olds.waitingFor) ? "same" : "update";
  },
  create: async (news) => ({ runs: news.runs, waitingFor: await prove(news) }),
};
