import { inStages } from "../lifecycle/control.js";
import { superviseContainers } from "../lifecycle/healers.js";
import { LISTEN_TIMEOUT_MS } from "../lifecycle/start.js";
import { selectNodes } from "../manifest/selection.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { driverOf, isRunning, nodeFailure } from "../runtimes/nodes.js";
import { restartsCrashedNodes, Supervisor } from "../runtimes/process/supervisor.js";
import { FabricXError, messageOf } from "../util/errors.js";
import { pollUntil } from "../util/wait.js";
import { canRevive, revive } from "./revive.js";

async function bringBack(network: Network, node: NodeHandle, folder: string): Promise<void> {
  if (!(await canRevive(network, node))) throw new FabricXError(`${node.name} waits for a node that it needs.`);
  await revive(network, node, folder);
  const driver = driverOf(node);
  await pollUntil(async () => (await driver.isListening()) || !(await isRunning(node)), LISTEN_TIMEOUT_MS, 40);
  if (!(await driver.isListening())) throw await nodeFailure(node, "did not open its port");
}

/** Starts the process nodes that ran when the machine went down, as many as can be, and gives their number. */
export async function resumeNodes(network: Network): Promise<number> {
  const supervisor = new Supervisor(network.folder);
  const dead = new Map(
    supervisor.wantedNodes().flatMap(({ name, folder, isLive }) => (isLive ? [] : [[name, folder]])),
  );
  const nodes = selectNodes(network, []).filter(({ name }) => dead.has(name));
  const failures: string[] = [];
  for (const stage of inStages(nodes)) {
    const starts = stage.map((node) => bringBack(network, node, dead.get(node.name)!));
    await Promise.all(starts.map((start) => start.catch((error: unknown) => failures.push(messageOf(error)))));
  }
  if (restartsCrashedNodes(network.manifest)) supervisor.start();
  // After a reboot the engine may not have started them yet.
  superviseContainers(network, network.nodes);
  if (failures.length > 0) throw new FabricXError(failures.join("\n"));
  return nodes.length;
}
