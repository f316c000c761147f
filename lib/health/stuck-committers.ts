import type { NetworkStatus } from "../lifecycle/status.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { nodeName } from "../model/node-names.js";
import { committerRelease } from "../model/releases.js";
import { successfulResults } from "../util/wait.js";
import { waitsForCoordinator } from "../workarounds/sidecar-deadlock.js";
import { type CommandFor, restartOf, type Trouble } from "./trouble.js";

async function longKeyTroubles(network: Network, status: NetworkStatus, sidecar: NodeHandle, fabricx: CommandFor) {
  // It brings the database's code along, which a healthy network's `status` should not wait for.
  const { longKeysBefore } = await import("../workarounds/long-key/index.js");
  const peers = (status.peers ?? []).map((peer) => ({ ...peer, name: nodeName(peer.partyId, "assembler") }));
  const copies = [...status.nodes, ...peers].flatMap(({ name, partyId, height }) =>
    height === null ? [] : [{ name, partyId, height }],
  );
  const own = copies.find(({ name }) => name === sidecar.name)!;
  return (await longKeysBefore(network, own, copies)).map(({ description }): Trouble => {
    const text = `${sidecar.name} is halted by what Postgres cannot index: ${description}.`;
    return { severity: "fault", text, help: fabricx("start") };
  });
}

async function deadlockTroubles(network: Network, sidecar: NodeHandle, fabricx: CommandFor): Promise<Trouble[]> {
  if (!committerRelease(network.manifest.versions).hasSidecarDeadlock || !(await waitsForCoordinator(sidecar)))
    return [];
  const text = `${sidecar.name} waits for its coordinator. If its height does not rise, restart that.`;
  return [{ severity: "warning", text, help: restartOf(nodeName(sidecar.partyId, "coordinator"), fabricx) }];
}

/** The known causes for which the sidecars among the nodes that are `behind` stay there. */
export async function stuckCommitterTroubles(
  network: Network,
  status: NetworkStatus,
  behind: readonly string[],
  fabricx: CommandFor,
): Promise<Trouble[]> {
  const searches = network.nodes
    .filter(({ name, role }) => role === "sidecar" && behind.includes(name))
    .flatMap((sidecar) => [
      longKeyTroubles(network, status, sidecar, fabricx),
      deadlockTroubles(network, sidecar, fabricx),
    ]);
  return (await successfulResults(searches)).flat();
}
