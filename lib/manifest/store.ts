import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { type Credentials, type Manifest, MANIFEST_FORMAT } from "../model/manifest.js";
import type { Network } from "../model/network.js";
import { listIfPresent, readIfPresent, readVersioned, toJson, writeIfChanged } from "../os/files.js";
import { homeFolder, networkFolder, networksFolder } from "../os/folders.js";
import { FabricXError } from "../util/errors.js";
import { quote, suggest } from "../util/text.js";
import { connectionOf } from "./endpoints.js";
import { withKeys } from "./locations.js";

export const MANIFEST_FILE = "manifest.json";
export const CREDENTIALS_FILE = "credentials.json";
export const CONFIG_BLOCK_FILE = "config.block";
/** It exists while the nodes' data is being replaced. */
export const RESTORING_FILE = "restoring.json";

export function genesisPath(folder: string): string {
  return join(folder, "genesis.block");
}

/** The newest config block that this machine has seen, when the channel has changed since its genesis block. */
export function configBlockPath(folder: string): string {
  return join(folder, CONFIG_BLOCK_FILE);
}

/** What a node that has no data starts from. */
export function latestConfigBlock(folder: string): Buffer {
  return readIfPresent(configBlockPath(folder)) ?? readFileSync(genesisPath(folder));
}

export function writeManifest(folder: string, manifest: Manifest, credentials: Credentials): void {
  writeIfChanged(join(folder, CREDENTIALS_FILE), toJson(credentials));
  writeIfChanged(join(folder, MANIFEST_FILE), toJson(manifest));
}

export function removeManifest(folder: string): void {
  for (const file of [MANIFEST_FILE, CREDENTIALS_FILE]) rmSync(join(folder, file), { force: true });
}

export function listNetworks(home = homeFolder()): string[] {
  return listIfPresent(networksFolder(home)).filter((name) =>
    existsSync(join(networkFolder(name, home), MANIFEST_FILE)),
  );
}

export function readManifest(folder: string): Manifest | undefined {
  return readVersioned<Manifest>(join(folder, MANIFEST_FILE), MANIFEST_FORMAT);
}

export function loadNetwork(folder: string, { evenIfRestoring = false } = {}): Network {
  if (!evenIfRestoring && existsSync(join(folder, RESTORING_FILE))) {
    throw new FabricXError(
      `A restore of ${folder} has not finished, and half of one could fork the ledger. If it was interrupted, run "fabricx restore" again.`,
    );
  }
  const manifest = readManifest(folder);
  const credentials = readVersioned<Credentials>(join(folder, CREDENTIALS_FILE), MANIFEST_FORMAT);
  if (!manifest || !credentials) {
    throw new FabricXError(
      `${folder} lacks ${manifest ? CREDENTIALS_FILE : MANIFEST_FILE}. Run "up" to write it again.`,
    );
  }
  const nodes = manifest.nodes.map((node) => ({ ...node, location: withKeys(node.location, credentials) }));
  return { folder, manifest, credentials, nodes, connection: connectionOf(manifest, credentials, nodes) };
}

/** The network with this name, or the only one. */
export function openNetwork(name?: string, home = homeFolder(), { evenIfWaiting = false } = {}): Network {
  const known = listNetworks(home);
  if (known.length === 0) {
    throw new FabricXError(`No network is deployed in ${home}. Run "fabricx up STACK", or set FABRICX_HOME.`);
  }
  if (name === undefined && known.length > 1) {
    throw new FabricXError(`There are several networks: ${known.join(", ")}. Choose one with --network.`);
  }
  if (name !== undefined && !known.includes(name)) {
    throw new FabricXError(`There is no network ${quote(name)} in ${home}. ${suggest(name, known)}.`);
  }
  const network = loadNetwork(networkFolder(name ?? known[0]!, home));
  if (network.manifest.consortium?.isMember !== false || evenIfWaiting) return network;
  const state = network.manifest.genesisHash ? "has not admitted this stack's organisation" : "is not founded";
  throw new FabricXError(`Network ${network.manifest.name} ${state} yet. Run "up" to see whom it waits for.`);
}
