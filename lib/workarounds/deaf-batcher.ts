import type { NodeHandle } from "../model/locations.js";
import type { RestartNodes } from "./restart.js";

// Fault: when the primary changes under heavy load, a batcher can stop taking its consenter's decisions. It then
//   misses every later change, and with two such batchers a failed primary is never replaced.
// Seen as: its write-ahead log stands still while its consenter decides. Where that log is out of sight, only as a
//   network that orders nothing.
// Cure: restart it.
// Needed by: orderer 1.0.4.
// Upstream: related to https://github.com/hyperledger/fabric-x-orderer/issues/313.

/**
 * When it is unknown which are deaf, all restart at once, since a primary and its secondaries connect again only when
 * both are new.
 */
export function restartDeafBatchers(nodes: readonly NodeHandle[], deaf: NodeHandle | undefined, restart: RestartNodes) {
  if (deaf) return restart([deaf], `${deaf.name} stays behind the others`);
  const batchers = nodes.filter(({ role }) => role === "batcher");
  return restart(batchers, "Nothing is ordered");
}
