import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isOrderingRole } from "../../args/roles.js";
import { workingNodes } from "../../lifecycle/availability.js";
import { waitUntilCaughtUp } from "../../lifecycle/catch-up.js";
import { startNodes, startOneNode, stopNodes } from "../../lifecycle/control.js";
import type { NodeHandle } from "../../model/locations.js";
import type { Network } from "../../model/network.js";
import type { Cancellation } from "../../os/child-process.js";
import { filesUnder } from "../../os/file-trees.js";
import { driverOf, installNode, runningNodes, storageOf } from "../../runtimes/nodes.js";
import { FabricXError, messageOf } from "../../util/errors.js";
import { finishAll } from "../../util/wait.js";
import { regainBatches } from "../../workarounds/lost-batches/batcher.js";
import { refillEmptyBatcher } from "../../workarounds/lost-batches/empty.js";
import { hasStore } from "../chains.js";
import { PATHS } from "../contents.js";
import { loadDatabase } from "../database/index.js";
import { soundNodes } from "../inspection/index.js";
import type { Run } from "../run/task.js";
import type { Download } from "./download.js";
import { databasesUsedBy, emptyDatabase } from "./external.js";
import { findRecipe } from "./preflight.js";

/** Every node is stopped and emptied before any is filled, so old and new data never exist side by side. */
export async function emptyNodes(
  network: Network,
  nodes: readonly NodeHandle[],
  aside: string,
  run: Cancellation,
): Promise<void> {
  await stopNodes(nodes);
  const holders = nodes.filter(({ role }) => hasStore(role) || role === "postgres");
  await finishAll(holders.map((node) => storageOf(node, run).setAside(join(aside, node.name))));
  await finishAll(databasesUsedBy(network, nodes).map((database) => emptyDatabase(database, aside, run)));
}

interface Filling extends Cancellation {
  /** The rest of the network has gone on since the backup. */
  readonly isLive?: boolean;
}

/** A node that the backup lacks starts empty, and refills from the others. Says whether the node now exists. */
async function fillNode(network: Network, node: NodeHandle, backup: Download, run: Filling): Promise<boolean> {
  const recipe = await findRecipe(node, backup);
  if (!recipe) return false;
  const store = storageOf(node, run);
  const inBackup = (path: string) => join(backup.folder, path);
  const config = inBackup(PATHS.config(node.name));
  await store.create(recipe);
  const files = {
    ...Object.fromEntries(filesUnder(config).map((path) => [path, readFileSync(join(config, path))])),
    ...(await driverOf(node).installedFiles()),
  };
  if (Object.keys(files).length === 0) return false;
  if (run.isLive && node.role === "batcher")
    await regainBatches(network, node, files, inBackup(PATHS.store(node.name)));
  const { name, genesisHash } = network.manifest;
  await installNode(node, { network: name, genesisHash }, { command: recipe.command, files });
  if (existsSync(inBackup(PATHS.store(node.name)))) await store.fill(inBackup(PATHS.store(node.name)));
  if (existsSync(inBackup(PATHS.dump(node.name)))) {
    await startOneNode(network, node);
    await loadDatabase(node, inBackup(PATHS.dump(node.name)), run);
  }
  return true;
}

/** Gives the nodes that exist afterwards. Of those, only the databases run. */
export async function fillNodes(network: Network, nodes: readonly NodeHandle[], backup: Download, run: Filling) {
  const filled = await finishAll(nodes.map((node) => fillNode(network, node, backup, run)));
  for (const database of databasesUsedBy(network, nodes)) {
    const dump = join(backup.folder, PATHS.dump(database.name));
    if (existsSync(dump)) await loadDatabase(database, dump, run);
  }
  return nodes.filter((_, index) => filled[index]);
}

/** A node rebuilds its block index before it listens, which takes as long as the ledger demands. */
async function startPatiently(network: Network, nodes: readonly NodeHandle[], signal?: AbortSignal): Promise<void> {
  for (;;) {
    signal?.throwIfAborted();
    try {
      return await startNodes(network, nodes);
    } catch (error) {
      if (!(error instanceof FabricXError) || !/^\S+ did not open port/.test(messageOf(error))) throw error;
    }
  }
}

/** A batcher that a backup of the whole network lacks, or holds damaged, needs the other parties running. */
export async function refillAbsentBatchers(network: Network, nodes: readonly NodeHandle[], { index }: Download) {
  const sound = soundNodes(index.nodes, index.damaged);
  const absent = nodes.filter(({ name, role }) => role === "batcher" && !sound.some((each) => each.name === name));
  if (absent.length === 0) return;
  await startPatiently(
    network,
    nodes.filter((node) => isOrderingRole(node.role) && !absent.includes(node)),
  );
  for (const node of absent) await refillEmptyBatcher(network, node, await driverOf(node).installedFiles());
}

/** Starts the nodes, and waits until a new transaction has reached them. */
export async function bringUp(
  network: Network,
  nodes: readonly NodeHandle[],
  { signal, progress = () => {} }: Partial<Pick<Run, "signal" | "progress">>,
): Promise<void> {
  await startPatiently(network, nodes, signal);
  const working = workingNodes(network, await runningNodes(network.nodes));
  await waitUntilCaughtUp(
    network,
    working.filter((node) => nodes.includes(node)),
    progress,
  );
}
