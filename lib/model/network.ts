import { join } from "node:path";
import { networkFolder } from "../os/folders.js";
import type { Connection } from "./connection.js";
import type { Credentials, Manifest, ManifestNode, Place } from "./manifest.js";

/** A deployed network, as its folder describes it. */
export interface Network {
  readonly folder: string;
  readonly manifest: Manifest;
  readonly credentials: Credentials;
  /** The manifest's nodes, with the keys to their engines. */
  readonly nodes: readonly ManifestNode[];
  /** It can endorse as every organisation's client, admin and peers. */
  readonly connection: Connection;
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
