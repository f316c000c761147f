import { expected } from "../errors.js";
import type { Connection, Endpoint, Endpoints } from "../ledger/connection.js";
import type { Identity, IdentityRole, Organisation } from "../pki/types.js";
import type { Role } from "../plan/roles.js";
import type { Plan, PlannedNode } from "../plan/types.js";
import { hostAndPort } from "../system/sockets.js";
import type { Credentials, Manifest, StoredEndpoints } from "./types.js";

type StoredEndpoint = StoredEndpoints["routers"][number];

export function plannedEndpoints({ channelNodes, nodes }: Plan): StoredEndpoints {
  const endpointsOf = (among: readonly PlannedNode[], role: Role): StoredEndpoint[] =>
    among
      .filter((node) => node.role === role)
      .map(({ name, partyId, mspId, clientHost, port, dnsName }) => ({
        ...{ node: name, partyId, mspId },
        address: hostAndPort(clientHost, port),
        serverName: dnsName,
      }));
  const queries = endpointsOf(nodes, "query");
  return {
    routers: endpointsOf(channelNodes, "router"),
    assemblers: endpointsOf(channelNodes, "assembler"),
    committers: endpointsOf(nodes, "sidecar").map((sidecar, index) => ({
      partyId: sidecar.partyId,
      sidecar,
      query: expected(queries[index], "a query service"),
    })),
  };
}

export function withTlsRoots(stored: StoredEndpoints, organisations: readonly Organisation[]): Endpoints {
  const complete = ({ mspId, ...endpoint }: StoredEndpoint): Endpoint => ({
    ...endpoint,
    tlsRoot: expected(
      organisations.find((each) => each.mspId === mspId),
      `organisation ${mspId}`,
    ).tlsCaCert,
  });
  return {
    routers: stored.routers.map(complete),
    assemblers: stored.assemblers.map(complete),
    committers: stored.committers.map(({ partyId, sidecar, query }) => ({
      partyId,
      sidecar: complete(sidecar),
      query: complete(query),
    })),
  };
}

/** A connection as the first organisation's client, able to endorse as every identity given. */
export function connectionOf(
  { channelId, endpoints, organisations }: Pick<Manifest, "channelId" | "endpoints" | "organisations">,
  { clients, admins, namespaceKeys }: Pick<Credentials, "clients" | "admins" | "namespaceKeys">,
): Connection {
  const endorser = (role: IdentityRole) => (identity: Identity) => ({
    mspId: identity.mspId,
    role,
    ...identity.signing,
  });
  return {
    channelId,
    ...withTlsRoots(endpoints, organisations),
    identity: expected(clients[0], "a client identity"),
    namespaceKeys,
    endorsers: [...clients.map(endorser("client")), ...admins.map(endorser("admin"))],
  };
}
