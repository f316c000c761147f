import { FabricXError } from "../errors.js";
import { monitorsOf } from "../manifest/monitors.js";
import type { Network } from "../manifest/store.js";
import type { NodeHandle } from "../nodes/driver.js";
import { driverOf, isRunning, startNode } from "../nodes/lifecycle.js";
import { ProcessDriver } from "../nodes/process/driver.js";
import { isCommitterRole, isOrderingRole, quorumOf, type Role, STARTS_AFTER } from "../plan/roles.js";
import { restartsCrashedNodes, Supervisor } from "../supervision/supervisor.js";
import { quote, suggest } from "../system/text.js";
import { finishAll } from "../system/wait.js";
import { startDevOrderer } from "./dev-orderer.js";

/** The named nodes and those of the party, or all when neither is given. */
export function selectNodes(network: Network, names: readonly string[], partyId?: number): NodeHandle[] {
  const nodes = [...network.nodes, ...monitorsOf(network)];
  const known = nodes.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new FabricXError(`There is no node ${quote(unknown)}. ${suggest(unknown, known)}.`);
  const partyIds = [...new Set(network.nodes.map((node) => node.partyId))];
  if (partyId !== undefined && !partyIds.includes(partyId)) {
    throw new FabricXError(`No node belongs to party ${partyId}. Use one of: ${partyIds.join(", ")}.`);
  }
  if (names.length === 0 && partyId === undefined) return nodes;
  return nodes.filter((node) => names.includes(node.name) || node.partyId === partyId);
}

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
  if (node.location.kind !== "process") return;
  new ProcessDriver(node, node.location.folder).markWanted();
  if (restartsCrashedNodes(network.manifest)) new Supervisor(network.folder).start();
}

export async function runningNodes(nodes: readonly NodeHandle[]): Promise<NodeHandle[]> {
  const states = await Promise.all(nodes.map((node) => isRunning(node).catch(() => false)));
  return nodes.filter((_, index) => states[index]);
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

/** The parties whose ordering nodes are all among the given ones. */
export function orderingParties(network: Network, running: readonly NodeHandle[]): number[] {
  const orders = (node: NodeHandle, partyId: number) =>
    node.role === "orderer" || (node.partyId === partyId && isOrderingRole(node.role));
  return network.manifest.parties
    .map(({ partyId }) => partyId)
    .filter((partyId) => network.nodes.every((node) => !orders(node, partyId) || running.includes(node)));
}

/** The running nodes of committers that have one of each role running. */
export function wholeCommitters(network: Network, running: readonly NodeHandle[]): NodeHandle[] {
  const all = network.nodes.filter(({ role }) => isCommitterRole(role));
  const isCovered = ({ partyId, role }: NodeHandle) =>
    running.some((node) => node.partyId === partyId && node.role === role);
  const isWhole = (partyId: number) => all.every((node) => node.partyId !== partyId || isCovered(node));
  return all.filter((node) => running.includes(node) && isWhole(node.partyId));
}

/** The running nodes whose whole orderer group or committer runs, so that they can follow the ledger. */
export function workingNodes(network: Network, running: readonly NodeHandle[]): NodeHandle[] {
  const parties = orderingParties(network, running);
  const orderers = running.filter(({ role, partyId }) => !isCommitterRole(role) && parties.includes(partyId));
  return [...orderers, ...wholeCommitters(network, running)];
}

/** Whether these nodes are enough to order and commit a transaction. */
export function canCommit(network: Network, running: readonly NodeHandle[]): boolean {
  const hasQuorum = orderingParties(network, running).length >= quorumOf(network.manifest.parties.length);
  return hasQuorum && wholeCommitters(network, running).length > 0;
}
