import { isIP } from "node:net";
import type { ChannelSpec } from "../channel/types.js";
import type { Peer, StoredPeer } from "../model/consortium.js";
import { tlsRootOf } from "../model/network.js";
import { dnsNameOf, nodeName } from "../model/node-names.js";
import { hostAndPort } from "../os/sockets.js";
import { fingerprintOf } from "../pki/certificates.js";

/** Every ordering node of a channel. */
export function peersIn(
  network: string,
  { nodes, organisations }: Pick<ChannelSpec, "nodes" | "organisations">,
): Peer[] {
  return nodes.map(({ role, partyId, mspId, replica, host, port, tlsCert }) => {
    const node = nodeName(partyId, role, replica);
    return {
      node,
      role,
      partyId,
      mspId,
      address: hostAndPort(host, port),
      // TLS cannot ask for an address, and an Ingress routes by the name that is asked for.
      serverName: isIP(host) ? dnsNameOf(network, node) : host,
      tlsRoot: tlsRootOf(organisations, mspId),
      pin: fingerprintOf(tlsCert),
    };
  });
}

export function asStored({ node, role, partyId, mspId, address, serverName }: Peer): StoredPeer {
  return { node, role, partyId, mspId, address, serverName };
}
