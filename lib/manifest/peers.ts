import { isIP } from "node:net";
import type { ChannelSpec } from "../channel/types.js";
import type { Peer, StoredPeer } from "../model/consortium.js";
import { tlsRootOf } from "../model/network.js";
import { dnsNameOf, nodeName } from "../model/node-names.js";
import { hostAndPort } from "../os/sockets.js";
import { fingerprintOf } from "../pki/certificates.js";

/** An ordering node, at the address at which the other parties dial it. */
export function peerAt(
  { name, organisations }: { readonly name: string; readonly organisations: ChannelSpec["organisations"] },
  node: Pick<Peer, "node" | "role" | "partyId" | "mspId">,
  { host, port }: { readonly host: string; readonly port: number },
): Peer {
  return {
    ...node,
    address: hostAndPort(host, port),
    // TLS cannot ask for an address, and an Ingress routes by the name that is asked for.
    serverName: isIP(host) ? dnsNameOf(name, node.node) : host,
    tlsRoot: tlsRootOf(organisations, node.mspId),
  };
}

/** Every ordering node of a channel. */
export function peersIn(
  network: string,
  { nodes, organisations }: Pick<ChannelSpec, "nodes" | "organisations">,
): Peer[] {
  return nodes.map(({ role, partyId, mspId, replica, host, port, tlsCert }) => {
    const node = { node: nodeName(partyId, role, replica), role, partyId, mspId };
    return { ...peerAt({ name: network, organisations }, node, { host, port }), pin: fingerprintOf(tlsCert) };
  });
}

export function asStored({ node, role, partyId, mspId, address, serverName }: Peer): StoredPeer {
  return { node, role, partyId, mspId, address, serverName };
}
