import { isIPv4 } from "node:net";
import { EVERY_ADDRESS, isLoopback, LOOPBACK } from "../system/sockets.js";
import type { Group } from "./members.js";
import { isOrderingRole, type Role, servesClients } from "./roles.js";
import type { PlannedNode } from "./types.js";

export const DOCKER_HOST_NAME = "host.docker.internal";
const ALWAYS_IN_CERTIFICATES = ["localhost", LOOPBACK, DOCKER_HOST_NAME];

/** What addressing needs to know of the whole network. */
export interface Topology {
  readonly localDev: boolean;
  readonly siteCount: number;
  readonly hasProcesses: boolean;
}

type Addresses = Pick<PlannedNode, "host" | "clientHost" | "listenAddress" | "publishAddress" | "tlsNames">;

function bindAddress(host: string | undefined): string {
  if (host === undefined || host === "localhost") return LOOPBACK;
  // A host may be a name, or an address that only a NAT holds, so it cannot be bound as it is.
  return isLoopback(host) ? host : EVERY_ADDRESS;
}

function containerHost(group: Group, role: Role, dnsName: string, topology: Topology): string {
  if (!isOrderingRole(role)) return dnsName;
  if (group.host === undefined || isLoopback(group.host)) return topology.localDev ? DOCKER_HOST_NAME : dnsName;
  // Containers can be told which address a name has, so an address stays out of the channel. Processes cannot.
  return isIPv4(group.host) && !topology.hasProcesses ? dnsName : group.host;
}

export function addressesOf(group: Group, role: Role, dnsName: string, topology: Topology): Addresses {
  const isExternal = servesClients(role) || isOrderingRole(role);
  const externalHost = isExternal ? group.host : undefined;
  const clientHost = externalHost ?? LOOPBACK;
  const names = (...hosts: string[]) => [...new Set([dnsName, ...ALWAYS_IN_CERTIFICATES, ...hosts])];

  if (group.runtime.kind === "process") {
    const listenAddress = bindAddress(externalHost);
    return { host: clientHost, clientHost, listenAddress, publishAddress: listenAddress, tlsNames: names(clientHost) };
  }

  const host = containerHost(group, role, dnsName, topology);
  const isPublished = servesClients(role) || (isOrderingRole(role) && (topology.siteCount > 1 || host !== dnsName));
  return {
    host,
    clientHost,
    listenAddress: EVERY_ADDRESS,
    publishAddress: isPublished ? bindAddress(externalHost) : undefined,
    tlsNames: isIPv4(clientHost) ? names(host) : names(host, clientHost),
  };
}

/** The names that a container must be told, because their nodes run on other engines. */
export function foreignHosts(node: PlannedNode, nodes: readonly PlannedNode[]): { host: string; ip: string }[] {
  if (!isOrderingRole(node.role) && node.role !== "sidecar") return [];
  return nodes
    .filter((other) => isOrderingRole(other.role) && other.site !== node.site && other.host === other.dnsName)
    .map((other) => ({ host: other.host, ip: other.clientHost }));
}
