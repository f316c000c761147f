import { isCommitterRole, isOrderingRole } from "../args/roles.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { quorumOf } from "../protocol/quorum.js";

/** The parties whose ordering nodes are all among the given ones. Another stack's counts unless it was found absent. */
export function orderingParties(network: Network, running: readonly NodeHandle[]): number[] {
  const orders = (node: NodeHandle, partyId: number) =>
    node.role === "orderer" || (node.partyId === partyId && isOrderingRole(node.role));
  return network.manifest.parties
    .map(({ partyId }) => partyId)
    .filter((partyId) => !network.absentPartyIds?.includes(partyId))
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

/** In a consortium, of a stack that runs none. */
export const usesOthersCommitters = ({ nodes }: Network) => !nodes.some(({ role }) => role === "sidecar");

/** Whether these nodes are enough to order and commit a transaction. */
export function canCommit(network: Network, running: readonly NodeHandle[]): boolean {
  const hasQuorum = orderingParties(network, running).length >= quorumOf(network.manifest.parties.length);
  return (
    hasQuorum &&
    (usesOthersCommitters(network) ? !network.lacksCommitter : wholeCommitters(network, running).length > 0)
  );
}
