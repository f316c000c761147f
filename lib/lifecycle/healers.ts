import type { NodeHandle, NodeLocation } from "../model/locations.js";
import type { ManifestNode } from "../model/manifest.js";
import type { Network } from "../model/network.js";
import type { Healers } from "../runtimes/contract/runtime.js";
import { capabilitiesOf } from "../runtimes/nodes.js";
import { LOCAL_RUNTIME, nodesByRuntime, runtimeFor } from "../runtimes/registry.js";

// Who heals which nodes. lib/supervisor has the healer itself.

/** The nodes that this machine's supervisor heals. */
export function healedFromHere({ manifest, nodes }: Network): ManifestNode[] {
  return manifest.healing === "off" ? [] : nodes.filter(({ location }) => !runtimeFor(location).healers);
}

/** Those of them that something else starts again when they die, so that only healing needs a supervisor. */
export function containersHealedFromHere(network: Network): NodeHandle[] {
  return healedFromHere(network).filter((node) => !capabilitiesOf(node).isLocal);
}

/** Has the supervisor run, if it heals any of these running nodes and would else not know of them. */
export function superviseContainers(network: Network, running: readonly NodeHandle[]): void {
  const isAmongThem = ({ name }: NodeHandle) => running.some((node) => node.name === name);
  if (containersHealedFromHere(network).some(isAmongThem)) runtimeFor(LOCAL_RUNTIME).supervision?.watchOthers(network);
}

export interface HealerSite {
  readonly healers: Healers<NodeLocation>;
  readonly home: NodeLocation;
}

/** Where a platform could run a healer of this network. */
export function healerSites({ nodes }: Network): HealerSite[] {
  return nodesByRuntime(nodes).flatMap(
    ([{ healers }, own]) =>
      healers?.homesAmong(own.map(({ location }) => location)).map((home) => ({ healers, home })) ?? [],
  );
}

/** Tells the platforms' healers that a change begins or has ended. A site that is out of reach must not fail it. */
export async function pauseHealers(network: Network, isPaused: boolean): Promise<void> {
  const { healing, name } = network.manifest;
  if (healing !== "pods") return;
  await Promise.allSettled(healerSites(network).map(({ healers, home }) => healers.write(home, name, { isPaused })));
}
