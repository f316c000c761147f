import type { NodeHandle } from "../model/locations.js";
import type { RestartNodes } from "./restart.js";

// Fault: a router does not notice that its consenter's connection has gone, and waits an hour for the next decision.
//   It misses a config block meanwhile, and then admits a revoked client or refuses a new one.
// Seen as: its write-ahead log stands still while its consenter decides.
// Cure: restart it.
// Needed by: orderer 1.0.4.
// Upstream: no issue is known.

export function restartDeafRouter(router: NodeHandle, restart: RestartNodes): Promise<void> {
  return restart([router], `${router.name} takes no decisions`);
}
