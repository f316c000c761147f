import type { PlannedNode } from "../model/plan.js";
import { isLoopback } from "../os/sockets.js";
import { certificatesIn, isIssuedBy } from "../pki/certificates.js";
import type { ChannelNode, ChannelOrganisation, ChannelSpec, KnownCerts } from "./types.js";

// What the channel holds for applications alone. No node depends on it, so it is kept out of the channel's digest.

/**
 * Applications take the routers' addresses from the channel, and a container's name means nothing to them. Any address
 * but loopback stays out of the channel, so that a machine can move.
 */
export function hostForApplications({ role, host, clientHost }: PlannedNode): string | undefined {
  return role === "router" && clientHost !== host && isLoopback(clientHost) ? clientHost : undefined;
}

export function withBroadcastHost(node: ChannelNode, broadcastHost: string | undefined): ChannelNode {
  return node.role === "router" && broadcastHost !== undefined ? { ...node, broadcastHost } : node;
}

/** Earlier certificates stay, since they go on working. Those of a CA that has left must go, or the MSP would not load. */
export function withKnownCerts(
  organisation: ChannelOrganisation,
  ...lists: readonly (readonly string[] | undefined)[]
) {
  const cas = certificatesIn(organisation.caCert);
  const isTrusted = (cert: string) => cas.some((ca) => isIssuedBy(cert, ca));
  return { ...organisation, knownCerts: [...new Set(lists.flatMap((list) => list ?? []))].filter(isTrusted) };
}

/** A channel whose genesis block has none gets none, since its committers would never learn of them. */
export function listsCertificates({ organisations }: Pick<ChannelSpec, "organisations">): boolean {
  return organisations.some(({ knownCerts = [] }) => knownCerts.length > 0);
}

export interface ForApplications {
  readonly knownCerts: KnownCerts;
  /** By party id. */
  readonly clientHosts: Readonly<Record<number, string | undefined>>;
}

export function withApplications(spec: ChannelSpec, { knownCerts, clientHosts }: ForApplications): ChannelSpec {
  return {
    ...spec,
    organisations: spec.organisations.map((each) => withKnownCerts(each, knownCerts[each.mspId])),
    nodes: spec.nodes.map((node) => withBroadcastHost(node, clientHosts[node.partyId])),
  };
}
