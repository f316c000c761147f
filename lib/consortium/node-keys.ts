import type { ChannelSpec } from "../channel/types.js";
import { nodeName } from "../model/node-names.js";
import { fingerprintOf } from "../pki/certificates.js";
import type { Identity } from "../pki/types.js";

/** An ordering node's keys. The channel may go on pinning them after the stack has made newer ones. */
export interface NodeKeys {
  readonly node: string;
  readonly identity: Identity;
}

export interface Keys {
  /** Those that the nodes must run with: the pinned ones, else the newest. */
  readonly inForce: readonly NodeKeys[];
  /** Those that were offered and are not pinned. Whoever holds enough signatures could still have them pinned. */
  readonly offered: readonly NodeKeys[];
}

/** Those among the candidates that the channel pins. */
function pinnedKeys({ nodes }: Pick<ChannelSpec, "nodes">, candidates: readonly NodeKeys[]): NodeKeys[] {
  return nodes.flatMap(({ partyId, role, replica, tlsCert }) => {
    const isPinned = ({ node, identity }: NodeKeys) =>
      node === nodeName(partyId, role, replica) && fingerprintOf(identity.tls.cert) === fingerprintOf(tlsCert);
    return candidates.find(isPinned) ?? [];
  });
}

const isAmong = (all: readonly NodeKeys[], { identity }: NodeKeys) =>
  all.some((each) => each.identity.tls.cert === identity.tls.cert);

/** Which keys the nodes run with under this channel, and which must be kept beside them. */
export function keysAt(
  spec: Pick<ChannelSpec, "nodes"> | undefined,
  earlier: Keys | undefined,
  newest: readonly NodeKeys[],
) {
  const all = [...newest, ...(earlier?.inForce ?? []), ...(earlier?.offered ?? [])];
  const candidates = all.filter((each, index) => !isAmong(all.slice(0, index), each));
  const pinned = spec ? pinnedKeys(spec, candidates) : [];
  const inForce = newest.map((each) => pinned.find(({ node }) => node === each.node) ?? each);
  // Pinning the newest has made every other proposal for them stale.
  const isSettled = newest.every((each) => isAmong(pinned, each));
  const offered = isSettled ? [] : candidates.filter((each) => !isAmong(inForce, each));
  return { pinned, keys: { inForce, offered } };
}
