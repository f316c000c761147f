import type { NodeHandle } from "../model/locations.js";
import { readLogTail } from "../runtimes/nodes.js";

// Fault: a sidecar that restarts under a backlog waits for its coordinator, which waits for room in a queue that only
//   the sidecar empties.
// Seen as: a sidecar that is behind, and whose log ends in that wait.
// Cure: the profiles give the queue room for every transaction under way. If settings shrink it, "status" says to
//   restart the coordinator.
// Needed by: committer 1.0.4, as model/releases.ts says.
// Upstream: fixed after that release by https://github.com/hyperledger/fabric-x-committer/pull/649.

export async function waitsForCoordinator(sidecar: NodeHandle): Promise<boolean> {
  const lastLine = await readLogTail(sidecar, 1).catch(() => "");
  return lastLine.includes("Waiting for coordinator to complete");
}
