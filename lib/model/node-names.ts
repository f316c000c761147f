import type { PlannedNode } from "./plan.js";

export function nodeName(partyId: number, role: string, replica = 1): string {
  return `p${partyId}-${role}${replica === 1 ? "" : `-${replica}`}`;
}

export const dnsNameOf = (network: string, node: string) => `${network}-${node}`.toLowerCase();

export function batchersOf<Node extends { name: string; partyId: number }>(nodes: readonly Node[], shard: number) {
  return nodes.filter(({ name, partyId }) => name === nodeName(partyId, "batcher", shard));
}

export function shardOf({ name }: { name: string }): number {
  return Number(/-(\d+)$/.exec(name)?.[1] ?? 1);
}

/** A Service of its own, because the node's may be exposed. */
export const metricsServiceOf = ({ dnsName }: Pick<PlannedNode, "dnsName">) => `${dnsName}-metrics`;

/** The chain in which a shard's batchers keep one primary's batches. It names a folder, and a channel to read from. */
export function batchChainName(shard: number, primary: number, channelId: string): string {
  return `shard${shard}party${primary}-${channelId}`;
}
