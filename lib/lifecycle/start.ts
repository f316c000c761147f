import type { NodeHandle } from "../model/locations.js";
import type { NetworkIdentity } from "../runtimes/contract/driver.js";
import { driverOf, nodeFailure, refuseForeignData, refuseLostData } from "../runtimes/nodes.js";
import { FabricXError } from "../util/errors.js";
import { pollUntil } from "../util/wait.js";
import { repairTornWal, walRepairFor } from "../workarounds/torn-write-ahead-log.js";

/** Generous, because a node rebuilds a missing index before it listens. A node that dies is noticed at once. */
export const LISTEN_TIMEOUT_MS = 300_000;

class DiedError extends FabricXError {}

/** Starts the node if it is stopped, and waits until it listens. */
export async function startNode(node: NodeHandle, lineage: NetworkIdentity): Promise<void> {
  await startAndWait(node, lineage).catch(async (error: unknown) => {
    if (!(error instanceof DiedError) || !(await repairTornWal(node))) throw error;
    await startAndWait(node, lineage);
  });
}

async function startAndWait(node: NodeHandle, lineage: NetworkIdentity): Promise<void> {
  const driver = driverOf(node);
  const state = await driver.state();
  if (state === "missing") throw new FabricXError(`${node.name} is missing. Run "up" to make it again.`);
  if (state === "stopped") {
    await refuseForeignData(node, lineage);
    await refuseLostData(node);
    await driver.start({ prepareFolder: walRepairFor(node) });
  }
  if (driver.follow) {
    const failure = await driver.follow(LISTEN_TIMEOUT_MS);
    if (failure) throw await nodeFailure(node, failure);
    return;
  }
  const hasStarted = async () => {
    if (await driver.isListening()) return true;
    if ((await driver.state()) === "running") return false;
    const failure = await nodeFailure(node, "stopped as it started");
    // An engine would keep restarting it.
    await driver.stop();
    throw new DiedError(failure.message);
  };
  if (!(await pollUntil(hasStarted, LISTEN_TIMEOUT_MS, driver.pollMs))) {
    throw await nodeFailure(node, `did not open port ${node.port} in ${LISTEN_TIMEOUT_MS / 1000} s`);
  }
}
