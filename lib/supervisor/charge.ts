import type { NodeHandle } from "../model/locations.js";
import type { ManifestNode } from "../model/manifest.js";
import type { Network } from "../model/network.js";
import { driverOf } from "../runtimes/nodes.js";

/** A network, and those of its nodes that this healer answers for. The others only bear witness. */
export interface Charge {
  readonly network: Network;
  readonly own: readonly ManifestNode[];
  /** A change is under way, which cures all faults itself but an empty volume. */
  readonly isChanging?: boolean;
}

/** A runtime that cannot be asked counts as running nothing. */
export const runIdOf = (node: NodeHandle) =>
  driverOf(node)
    .runId()
    .catch(() => undefined);

export async function runIdsOf(nodes: readonly NodeHandle[]): Promise<Map<string, string | undefined>> {
  return new Map(await Promise.all(nodes.map(async (node) => [node.name, await runIdOf(node)] as const)));
}
