import { healerSites } from "../lifecycle/healers.js";
import { peerAt } from "../manifest/peers.js";
import { type Network, peersOf } from "../model/network.js";
import { isOrderingRole } from "../args/roles.js";
import { runtimeFor } from "../runtimes/registry.js";
import { FabricXError } from "../util/errors.js";
import { recent } from "../util/recent.js";
import { sleep } from "../util/wait.js";
import { Healer } from "./healer.js";
import { Journal } from "./journal.js";

const HEARTBEAT_MS = 30_000;
const PAUSE_KEEP_MS = 2000;

/** The network as one site's healer can reach it. Ordering nodes elsewhere are dialled as their peers dial them. */
export function seenFromOwnSite(network: Network): Network {
  const { manifest, nodes } = network;
  const own = nodes.filter(({ location }) => runtimeFor(location).healers?.isHere(location));
  const elsewhere = nodes
    .filter((node) => isOrderingRole(node.role) && !own.includes(node))
    .flatMap(({ name, role, partyId, dialledAt }) => {
      const mspId = manifest.parties.find((party) => party.partyId === partyId)?.mspId;
      return mspId && dialledAt ? [peerAt(manifest, { node: name, role, partyId, mspId }, dialledAt)] : [];
    });
  return { ...network, nodes: own, peers: [...peersOf(network), ...elsewhere] };
}

/** Heals the nodes of the site that this runs at, until the signal comes. */
export async function healOwnSite(whole: Network, signal: AbortSignal): Promise<void> {
  const network = seenFromOwnSite(whole);
  const { name } = network.manifest;
  const [site] = healerSites(network);
  if (!site)
    throw new FabricXError('This is for the pod that "healing.image" declares. Elsewhere the supervisor heals.');
  const { healers, home } = site;
  const journal = new Journal({
    read: async () => (await healers.read(home, name)).report,
    write: (report) => healers.write(home, name, { report }),
  });
  const notes = recent(() => healers.read(home, name), PAUSE_KEEP_MS);
  const open = async () => ({ network, own: network.nodes, isChanging: (await notes()).isPaused });
  const healing = new Healer(open, journal).run(signal);
  do await journal.save();
  while (await sleep(HEARTBEAT_MS, true, { signal }).catch(() => false));
  await healing;
}
