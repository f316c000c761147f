import { isIP } from "node:net";
import type { ChannelSpec } from "../channel/types.js";
import type { Connection, Endpoint } from "../model/connection.js";
import { hostOf, portOf } from "../model/endpoints.js";
import { hostAndPort } from "../os/sockets.js";

/** A router as the channel gives it to applications, and as they reach it. */
export interface ListedRouter {
  readonly host: string;
  readonly port: number;
  /** Absent when its party has left. */
  readonly endpoint: Endpoint | undefined;
}

export function listedRouters({ nodes }: Pick<ChannelSpec, "nodes">, { routers }: Connection): ListedRouter[] {
  return nodes
    .filter(({ role }) => role === "router")
    .map(({ partyId, host, broadcastHost = host, port }) => ({
      host: broadcastHost,
      port,
      endpoint: routers.find((each) => each.partyId === partyId),
    }));
}

export const isDirect = ({ host, port, endpoint }: ListedRouter) => endpoint?.address === hostAndPort(host, port);

/** Whether a line in a hosts file would lead from the channel's name to the router. */
export function isMappable({ host, port, endpoint }: ListedRouter): boolean {
  return endpoint !== undefined && !isIP(host) && isIP(hostOf(endpoint)) !== 0 && portOf(endpoint) === port;
}

/**
 * The lines of a hosts file, and the address of the sidecar for a tool that cannot be told which name to expect. Where
 * the channel has names in place of addresses, so have the certificates.
 */
export function mapNames(routers: readonly ListedRouter[], sidecar: Endpoint) {
  const lines = routers.filter(isMappable).map(({ host, endpoint }) => `${hostOf(endpoint!)} ${host}\n`);
  if (lines.length === 0 || !isIP(hostOf(sidecar))) return { hosts: lines.join(""), sidecarAddress: sidecar.address };
  return {
    hosts: `${lines.join("")}${hostOf(sidecar)} ${sidecar.serverName}\n`,
    sidecarAddress: hostAndPort(sidecar.serverName, portOf(sidecar)),
  };
}
