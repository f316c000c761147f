import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isOrderingRole } from "../../args/roles.js";
import { readConfigBlock } from "../../channel/config-block.js";
import type { ChannelNode } from "../../channel/types.js";
import { writeOrderingData } from "../../ledger/stores/ordering-data.js";
import { configBlockPath } from "../../manifest/store.js";
import type { NodeHandle } from "../../model/locations.js";
import type { Network } from "../../model/network.js";
import { copyTree, removeTree } from "../../os/file-trees.js";
import { readIfPresent, writePrivateFile } from "../../os/files.js";
import { driverOf, installNode, storageOf } from "../../runtimes/nodes.js";
import { expected } from "../../util/errors.js";
import type { Progress } from "../../util/progress.js";
import { copyLevelChains, withoutLastConfig } from "./chains.js";
import { appendConfigBlock, type FilesByNode, pins, pinsLostKeys } from "./config-block.js";

// Fault: Arma pins its nodes' certificates by their bytes, and only a config block can pin others. Once a quorum's
//   have expired, those nodes neither start nor let each other in, so that block cannot be ordered.
// Seen as: "fabricx certs" lists them as expired.
// Cure: with the nodes stopped, make the decision that the consenters would have made, sign it with their keys, and give
//   every ordering node the files that it would have after it. Nobody checks whether a block's signer has expired.
// Needed by: orderer 1.0.4.
// Upstream: no issue is known.

/** It is written last, so with it the folder has every store. */
const PREPARED_FILE = "config.block";

const storeIn = (folder: string, node: string) => join(folder, "stores", node);

function filePins(path: string, wanted: readonly ChannelNode[]): boolean {
  const block = readIfPresent(path);
  return block !== undefined && pins(readConfigBlock(block), wanted);
}

async function prepare(network: Network, wanted: readonly ChannelNode[], installed: FilesByNode, folder: string) {
  removeTree(folder);
  const scratch = join(folder, "scratch");
  const found = await copyLevelChains(network, scratch);
  const chains = pinsLostKeys(found, wanted, installed) ? await withoutLastConfig(network, found, scratch) : found;
  const { block, lastDecision } = appendConfigBlock(network, chains, wanted, installed);
  writeOrderingData(
    network.nodes,
    { ...chains, lastDecision, channelId: network.connection.channelId },
    { storeOf: (node) => storeIn(folder, node), installedFile: (node, path) => installed.get(node)?.[path], scratch },
  );
  removeTree(scratch);
  writePrivateFile(join(folder, PREPARED_FILE), block);
}

async function replaceStore({ manifest }: Network, node: NodeHandle, source: string, aside: string): Promise<void> {
  const store = storageOf(node);
  const { command } = expected(await store.recipe(), `the command of ${node.name}`);
  const files = await driverOf(node).installedFiles();
  // Filling may use its folder up, and a run that is killed needs the source again.
  const copy = `${source}.copy`;
  removeTree(copy);
  copyTree(source, copy);
  await store.setAside(join(aside, node.name));
  await installNode(node, { network: manifest.name, genesisHash: manifest.genesisHash }, { command, files });
  await store.fill(copy);
  removeTree(copy);
}

/** Has the channel of a stopped network pin these nodes. It can be repeated, and deletes no node's data. */
export async function pinWhileStopped(network: Network, wanted: readonly ChannelNode[], progress: Progress) {
  const folder = join(network.folder, "renewal");
  if (!existsSync(folder) && filePins(configBlockPath(network.folder), wanted)) return;
  const ordering = network.nodes.filter(({ role }) => isOrderingRole(role));
  if (!filePins(join(folder, PREPARED_FILE), wanted)) {
    progress("Copying the ledger, to add a config block with the new certificates");
    const files = ordering.map(async (node) => [node.name, await driverOf(node).installedFiles()] as const);
    await prepare(network, wanted, new Map(await Promise.all(files)), folder);
  }
  const aside = join(network.folder, "set-aside", new Date().toISOString().replaceAll(":", "-"));
  for (const node of ordering) {
    progress(`Giving ${node.name} the config block`);
    await replaceStore(network, node, storeIn(folder, node.name), aside);
  }
  writePrivateFile(configBlockPath(network.folder), readFileSync(join(folder, PREPARED_FILE)));
  removeTree(folder);
  progress(`The ordering nodes' earlier data is in ${aside}. Delete it once "fabricx verify" has passed.`);
}
