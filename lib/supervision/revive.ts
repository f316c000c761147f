import { FabricXError } from "../errors.js";
import type { Network } from "../manifest/store.js";
import type { NodeHandle } from "../nodes/driver.js";
import { driverOf, refuseForeignData } from "../nodes/lifecycle.js";
import { ProcessDriver } from "../nodes/process/driver.js";
import { startDevOrderer } from "../operations/dev-orderer.js";
import { STARTS_AFTER } from "../plan/roles.js";

/** Whether the nodes that this one needs are listening. */
export async function canRevive({ nodes }: Network, node: NodeHandle): Promise<boolean> {
  const answers = (STARTS_AFTER[node.role] ?? []).map(async (role) => {
    const needed = nodes.filter((other) => other.partyId === node.partyId && other.role === role);
    const listening = await Promise.all(needed.map((other) => driverOf(other).isListening()));
    return needed.length === 0 || listening.includes(true);
  });
  return (await Promise.all(answers)).every(Boolean);
}

/** Starts a process node that has died, on the data that it had. */
export async function revive(network: Network, node: NodeHandle, folder: string): Promise<void> {
  const driver = new ProcessDriver(node, folder);
  // A disk that is not mounted yet looks the same as one that is lost, and only a person can tell.
  if (!(await driver.stamp())) {
    throw new FabricXError(`${folder}/data is gone. Put it back, or run "up" to fill it from the other parties.`);
  }
  if (node.role === "orderer") return startDevOrderer(network, node);
  await refuseForeignData(node, { network: network.manifest.name, genesisHash: network.manifest.genesisHash });
  await driver.start({ ifWanted: true });
}
