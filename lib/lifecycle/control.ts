import { type Role, STARTS_AFTER } from "../args/roles.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { driverOf, runningNodes } from "../runtimes/nodes.js";
import { runtimeFor } from "../runtimes/registry.js";
import { FabricXError } from "../util/errors.js";
import { finishAll } from "../util/wait.js";
import { startDevOrderer } from "./dev-orderer.js";
import { superviseContainers } from "./healers.js";
import { startNode } from "./start.js";

function stageOf(role: Role): number {
  return Math.max(-1, ...(STARTS_AFTER[role] ?? []).map(stageOf)) + 1;
}

/** Each stage needs only the ones before it. */
export function inStages(nodes: readonly NodeHandle[]): NodeHandle[][] {
  const stages = [...new Set(nodes.map(({ role }) => stageOf(role)))].sort();
  return stages.map((stage) => nodes.filter(({ role }) => stageOf(role) === stage));
}

export async function startOneNode(network: Network, node: NodeHandle): Promise<void> {
  const { name, genesisHash } = network.manifest;
  await (node.role === "orderer" ? startDevOrderer(network, node) : startNode(node, { network: name, genesisHash }));
  runtimeFor(node.location).supervision?.keepRunning(node, network);
  superviseContainers(network, [node]);
}

/** Refuses to start a node that would wait for ever for a stopped neighbour. */
async function refuseUnmetNeeds(network: Network, nodes: readonly NodeHandle[]): Promise<void> {
  const available = [...nodes, ...(await runningNodes(network.nodes))];
  for (const node of nodes) {
    const needed = network.nodes.find(
      (other) =>
        other.partyId === node.partyId && STARTS_AFTER[node.role]?.includes(other.role) && !available.includes(other),
    );
    if (needed) throw new FabricXError(`${node.name} needs ${needed.name}, which is stopped. Start them together.`);
  }
}

export async function startNodes(network: Network, nodes: readonly NodeHandle[]): Promise<void> {
  await refuseUnmetNeeds(network, nodes);
  for (const stage of inStages(nodes)) await finishAll(stage.map((node) => startOneNode(network, node)));
}

/** Stops those that use a node before the node itself. */
export async function stopNodes(nodes: readonly NodeHandle[]): Promise<void> {
  for (const stage of inStages(nodes).reverse()) await finishAll(stage.map((node) => driverOf(node).stop()));
}
