import { isOrderingRole } from "../args/roles.js";
import type { Credentials, Manifest } from "../model/manifest.js";
import type { PlannedNode } from "../model/plan.js";
import type { Identity, Organisation } from "../pki/types.js";
import type { View } from "./view.js";

// A stack plans its own nodes as if they were the whole network. The channel then says which may run, and what else there is.

export function isIdle(
  { seated, admitted }: View,
  { name, role, mspId }: Pick<PlannedNode, "name" | "role" | "mspId">,
): boolean {
  return isOrderingRole(role) ? !seated.includes(name) : !admitted.includes(mspId);
}

/** In a single stack's order, and by the channel's parties, so that neither sharing the files nor a vote restarts a committer. */
export function organisationsFor(
  mspIds: readonly string[],
  { organisations, admitted, parties }: View,
  own: readonly Organisation[],
): Organisation[] {
  const isAnothers = ({ mspId }: Organisation) =>
    !admitted.includes(mspId) && organisations.some((each) => each.mspId === mspId);
  const kept = own.filter((each) => !isAnothers(each));
  const all = [...kept, ...organisations.filter(({ mspId }) => !kept.some((each) => each.mspId === mspId))];
  const order = [...parties.flatMap(({ mspId, committerMspId }) => [mspId, committerMspId]), ...mspIds];
  const rankOf = ({ mspId }: Organisation) => (order.includes(mspId) ? order.indexOf(mspId) : order.length);
  return all.sort((a, b) => rankOf(a) - rankOf(b));
}

export function manifestInView(
  alone: Manifest,
  planned: readonly PlannedNode[],
  view: View,
  folder: string | undefined,
): Manifest {
  const idle = planned.filter((node) => isIdle(view, node)).map(({ name }) => name);
  const nodes = alone.nodes.filter(({ name }) => !idle.includes(name));
  const withPeers = (own: Manifest["endpoints"]["routers"], wanted: string) => {
    const others = view.peers.filter(({ role }) => role === wanted);
    return [
      ...own.filter(({ node }) => !idle.includes(node)),
      ...others.map(({ node, partyId, mspId, address, serverName }) => ({ node, partyId, mspId, address, serverName })),
    ];
  };
  const { routers, assemblers, committers } = alone.endpoints;
  const ownCommitters = committers.filter(({ sidecar }) => !idle.includes(sidecar.node));
  return {
    ...alone,
    nodes,
    monitors: nodes.length > 0 ? alone.monitors : undefined,
    parties: view.parties.length > 0 ? view.parties : alone.parties,
    databases: alone.databases?.filter(({ partyId }) => ownCommitters.some((each) => each.partyId === partyId)),
    consortium: { folder, peers: view.peers, isMember: view.admitted.length > 0 },
    endpoints: {
      routers: withPeers(routers, "router"),
      assemblers: withPeers(assemblers, "assembler"),
      // A committer can tell its clients anything, so another organisation's is used only for want of one's own.
      committers: ownCommitters.length > 0 ? ownCommitters : view.committers,
    },
  };
}

/** The first client makes the operator's connections, so it must be of an organisation that stays with this stack. */
export function credentialsInView(
  credentials: Credentials,
  { admitted }: View,
  publishers: readonly string[],
): Credentials {
  const rankOf = ({ mspId }: Identity) => (admitted.includes(mspId) ? (publishers.includes(mspId) ? 0 : 1) : 2);
  const sorted = (identities: readonly Identity[]) => identities.toSorted((a, b) => rankOf(a) - rankOf(b));
  return { ...credentials, clients: sorted(credentials.clients), admins: sorted(credentials.admins) };
}
