import { existsSync } from "node:fs";
import { join } from "node:path";
import type { NodeHandle } from "../../model/locations.js";
import type { Network } from "../../model/network.js";
import { removeTree } from "../../os/file-trees.js";
import type { InstalledFiles } from "../../runtimes/contract/driver.js";
import { storageOf } from "../../runtimes/nodes.js";
import { regainBatches } from "./batcher.js";

/**
 * Gives a stopped batcher that has lost everything its batches back. `install` runs once they have been fetched, so
 * that a failure to fetch them leaves a node that still looks wiped.
 */
export async function refillEmptyBatcher(
  network: Network,
  batcher: NodeHandle,
  files: InstalledFiles,
  install: () => Promise<void> = () => Promise.resolve(),
): Promise<void> {
  const folder = join(network.folder, `refill-${batcher.name}`);
  const store = storageOf(batcher);
  removeTree(folder);
  try {
    await regainBatches(network, batcher, files, folder);
    await install();
    if (existsSync(folder) && (await store.list()).length === 0) await store.fill(folder);
  } finally {
    removeTree(folder);
  }
}
