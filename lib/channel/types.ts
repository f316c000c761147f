import type { Batching, Consensus } from "../args/network.js";
import type { PlannedNode } from "../model/plan.js";
import type { Organisation } from "../pki/types.js";

/** An ordering node as the channel pins it. */
export interface ChannelNode extends Pick<PlannedNode, "role" | "partyId" | "mspId" | "replica" | "host" | "port"> {
  readonly signingCert: string;
  readonly tlsCert: string;
  /** Of a router: the host that the channel gives to applications, where that is not `host`. */
  readonly broadcastHost?: string;
}

/** PEM signing certificates, by MSP id. */
export type KnownCerts = Readonly<Record<string, readonly string[]>>;

export interface ChannelOrganisation extends Organisation {
  /** PEM. */
  readonly revocationLists?: readonly string[];
  /** The PEM certificates for which a transaction may give only the hash, as Fabric Smart Client does. */
  readonly knownCerts?: readonly string[];
}

export interface ChannelSpec {
  readonly channelId: string;
  readonly organisations: readonly ChannelOrganisation[];
  readonly nodes: readonly ChannelNode[];
  readonly batching: Required<Batching>;
  readonly consensus: Required<Consensus>;
  /** @default the highest among the nodes */
  readonly highestPartyIdEver?: number;
}
