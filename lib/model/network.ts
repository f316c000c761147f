import { join } from "node:path";
import { networkFolder } from "../os/folders.js";
import type { Organisation } from "../pki/types.js";
import { expected } from "../util/errors.js";
import type { Connection } from "./connection.js";
import type { Peer } from "./consortium.js";
import type { Credentials, Manifest, ManifestNode, Place } from "./manifest.js";
import { batchersOf } from "./node-names.js";

/** A deployed network, as its folder describes it. */
export interface Network {
  readonly folder: string;
  readonly manifest: Manifest;
  readonly credentials: Credentials;
  /** The manifest's nodes, with the keys to their engines. */
  readonly nodes: readonly ManifestNode[];
  /** It can endorse as every organisation's client, admin and peers. */
  readonly connection: Connection;
  /** In a consortium, once they have been asked: the other stacks' ordering nodes, and their parties that do not answer. */
  readonly peers?: readonly Peer[];
  readonly absentPartyIds?: readonly number[];
  /** The stack runs no committer, and none of the others' answers. */
  readonly lacksCommitter?: boolean;
  /** The pod may reach only the nodes that serve clients. */
  readonly isSeenFromPod?: boolean;
}

export function folderOf({ network, home }: Pick<Place, "network" | "home">): string {
  return networkFolder(network, home);
}

export function nodesFolderOf(place: Pick<Place, "network" | "home">): string {
  return join(folderOf(place), "nodes");
}

export function processFolderOf(place: Place, node: string): string {
  return join(nodesFolderOf(place), node);
}

export function tlsRootOf(organisations: readonly Organisation[], mspId: string): string {
  const owner = organisations.find((each) => each.mspId === mspId);
  return expected(owner, `organisation ${mspId}`).tlsCaCert;
}

/** The ordering nodes that other stacks run. There are none outside a consortium. */
export function peersOf({ peers, manifest }: Pick<Network, "peers" | "manifest">): readonly Peer[] {
  const stored = manifest.consortium?.peers ?? [];
  return peers ?? stored.map((peer) => ({ ...peer, tlsRoot: tlsRootOf(manifest.organisations, peer.mspId) }));
}

/** A shard's batchers that other stacks run. Each has a `name`, as this stack's nodes do. */
export function peerBatchersOf(network: Network, shard: number) {
  const named = peersOf(network).map((peer) => ({ ...peer, name: peer.node }));
  return batchersOf(named, shard);
}
