import type { Role } from "../args/roles.js";
import { advertisedPort } from "../model/addresses.js";
import type { Connection, Endpoint, Endpoints } from "../model/connection.js";
import { mapEndpoints } from "../model/endpoints.js";
import type { NodeHandle } from "../model/locations.js";
import type { Credentials, Manifest, StoredEndpoints } from "../model/manifest.js";
import type { Plan, PlannedNode } from "../model/plan.js";
import { hostAndPort } from "../os/sockets.js";
import type { Identity, IdentityRole, Organisation } from "../pki/types.js";
import { capabilitiesOf } from "../runtimes/nodes.js";
import { runtimeFor } from "../runtimes/registry.js";
import { expected } from "../util/errors.js";

type StoredEndpoint = StoredEndpoints["routers"][number];

function endpointOf(node: PlannedNode): StoredEndpoint {
  const { name, partyId, mspId, clientHost, dnsName, runtime } = node;
  const address = hostAndPort(clientHost, advertisedPort(node));
  return {
    node: name,
    partyId,
    mspId,
    address,
    serverName: runtimeFor(runtime).planning.serverName?.(node) ?? dnsName,
  };
}

export function plannedEndpoints({ channelNodes, nodes }: Plan): StoredEndpoints {
  const endpointsOf = (among: readonly PlannedNode[], role: Role) =>
    among.filter((node) => node.role === role).map(endpointOf);
  return {
    routers: endpointsOf(channelNodes, "router"),
    assemblers: endpointsOf(channelNodes, "assembler"),
    committers: endpointsOf(nodes, "sidecar").map((sidecar) => {
      const { partyId } = sidecar;
      const [query, ...queryReplicas] = endpointsOf(nodes, "query").filter((each) => each.partyId === partyId);
      return {
        partyId,
        sidecar,
        query: expected(query, "a query service"),
        ...(queryReplicas.length > 0 && { queryReplicas }),
      };
    }),
  };
}

/** Endpoints of `tunnelled` nodes in a cluster are reached through its API server. */
export function withTlsRoots(
  stored: StoredEndpoints,
  organisations: readonly Organisation[],
  tunnelled: readonly NodeHandle[] = [],
): Endpoints {
  return mapEndpoints(stored, ({ mspId, ...endpoint }): Endpoint => {
    const owner = organisations.find((each) => each.mspId === mspId);
    const node = tunnelled.find(({ name }) => name === endpoint.node);
    return {
      ...endpoint,
      tlsRoot: expected(owner, `organisation ${mspId}`).tlsCaCert,
      ...(node && !capabilitiesOf(node).publishesPorts && { tunnel: { location: node.location, port: node.port } }),
    };
  });
}

/** A connection as the first organisation's client, able to endorse as every identity given. */
export function connectionOf(
  { channelId, endpoints, organisations }: Pick<Manifest, "channelId" | "endpoints" | "organisations">,
  {
    clients,
    admins,
    namedClients = [],
    namespaceKeys,
    founders = { clients, admins },
  }: Pick<Credentials, "clients" | "admins" | "namedClients" | "namespaceKeys" | "founders">,
  tunnelled: readonly NodeHandle[] = [],
): Connection {
  const endorser = (role: IdentityRole) => (identity: Identity) => ({
    mspId: identity.mspId,
    role,
    ...identity.signing,
  });
  const peers = namedClients.filter(({ role }) => role === "peer").map(({ identity }) => identity);
  return {
    channelId,
    ...withTlsRoots(endpoints, organisations, tunnelled),
    identity: expected(clients[0], "a client identity"),
    namespaceKeys,
    endorsers: [
      ...founders.clients.map(endorser("client")),
      ...founders.admins.map(endorser("admin")),
      ...peers.map(endorser("peer")),
    ],
  };
}
