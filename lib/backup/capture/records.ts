import { join } from "node:path";
import { CONFIG_BLOCK_FILE } from "../../manifest/store.js";
import type { NodeHandle } from "../../model/locations.js";
import type { Network } from "../../model/network.js";
import type { Cancellation } from "../../os/child-process.js";
import { readIfPresent, toJson } from "../../os/files.js";
import { driverOf, storageOf } from "../../runtimes/nodes.js";
import { FabricXError } from "../../util/errors.js";
import type { Progress } from "../../util/progress.js";
import { type IndexedNode, PATHS } from "../contents.js";
import { listJobs, type PlacedJob } from "../job.js";
import { pulumiFilesOf, stackOf } from "../pulumi-state.js";
import { TIMELINE_FILE } from "../timeline.js";
import type { Stage } from "./stage.js";

// All of a backup but the data. It changes only with `up`, and no node need be paused for it.

export const NETWORK_FILES = ["genesis.block", "owner.json", "credentials.json", "manifest.json"];

export async function stageNode(
  node: NodeHandle,
  stage: Stage,
  run: Cancellation,
): Promise<Omit<IndexedNode, "chains">> {
  const { name, role, partyId } = node;
  const recipe = await storageOf(node, run).recipe();
  const files = Object.entries(await driverOf(node).installedFiles());
  if (!recipe || files.length === 0) {
    throw new FabricXError(`${name} has lost its config folder, so no backup was made. Run "up" to write it again.`);
  }
  for (const [path, content] of files) await stage.write(`${PATHS.config(name)}/${path}`, content);
  return { name, role, partyId, recipe };
}

export async function stageRecords(job: PlacedJob, network: Network, stage: Stage, warn: Progress): Promise<void> {
  // A consortium's backup must find the others, who may all have joined after the genesis block.
  for (const name of [...NETWORK_FILES, TIMELINE_FILE, ...(network.manifest.consortium ? [CONFIG_BLOCK_FILE] : [])]) {
    const content = readIfPresent(join(network.folder, name));
    if (content) await stage.write(`${PATHS.network}/${name}`, content);
    else if (NETWORK_FILES.includes(name))
      throw new FabricXError(`${network.folder} lacks ${name}. Run "up" to write it again.`);
  }
  for (const each of listJobs(job.home, job.network)) {
    await stage.write(`${PATHS.jobs}/${each.name}.json`, toJson({ ...each, home: undefined }));
  }
  const files = pulumiFilesOf(job.home, network, stackOf(job, network), warn);
  for (const [name, content] of Object.entries(files)) await stage.write(`${PATHS.pulumi}/${name}`, content);
}
