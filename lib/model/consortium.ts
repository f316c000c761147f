import type { Batching, Consensus } from "../args/network.js";
import type { Role } from "../args/roles.js";
import type { Endpoint } from "./connection.js";

/** What a stack's arguments ask of the channel. */
export interface Terms {
  readonly network: string;
  readonly channelId: string;
  readonly shards: number;
  readonly mspIds: readonly string[];
  /** By party id. `host` is the argument of that name. */
  readonly parties: readonly { readonly partyId: number; readonly mspId: string; readonly host?: string }[];
  /** The names of each organisation's CAs, and the certificates that the arguments give for them. */
  readonly cas: Readonly<Record<string, { readonly names: readonly string[]; readonly certs: readonly string[] }>>;
  readonly batching: Required<Batching>;
  readonly consensus: Required<Consensus>;
}

/** Of a stack that holds only some of a network's organisations. */
export interface PlannedConsortium {
  readonly folder?: string;
  readonly local: readonly string[];
  readonly fingerprints: Readonly<Record<string, string>>;
  readonly takeOver: boolean;
  readonly terms: Terms;
}

/** An ordering node, at the address that the channel gives it. */
export interface Peer extends Endpoint {
  readonly role: Role;
  readonly mspId: string;
  /** The fingerprint of the TLS certificate that the channel pins. The manifest lacks it, since it may grow stale. */
  readonly pin?: string;
}

export type StoredPeer = Omit<Peer, "tlsRoot" | "tunnel" | "pin">;

/** What a manifest adds when other stacks run the rest of the network. */
export interface ManifestConsortium {
  readonly folder?: string;
  /** The other stacks' ordering nodes. */
  readonly peers: readonly StoredPeer[];
  /** False until the network is founded and its channel has one of this stack's organisations. */
  readonly isMember: boolean;
}
