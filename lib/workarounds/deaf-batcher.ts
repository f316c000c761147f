import type { NodeHandle } from "../model/locations.js";
import { HUNG_MS, type RestartNodes } from "./restart.js";

// Fault: when the primary changes under heavy load, a batcher can stop taking its consenter's decisions. It then
//   misses every later change, and with two such batchers a failed primary is never replaced.
// Seen as: its write-ahead log stands still while its consenter decides. Where that log is out of sight, only as a
//   network that orders nothing.
// Cure: restart it.
// Needed by: orderer 1.0.4.
// Upstream: related to https://github.com/hyperledger/fabric-x-orderer/issues/313.

export interface BatcherSighting {
  readonly name: string;
  /** Of one that runs. */
  readonly runId?: string;
  /** Changes whenever it takes a decision. Read before `decision`, which it could otherwise have overtaken. */
  readonly mark?: string;
  /** The newest of its party's consenter, if that answered. */
  readonly decision?: number;
}

interface Memory {
  readonly runId: string;
  readonly mark?: string;
  /** Whether it has taken a decision. One that has not may be rebuilding its index. */
  readonly hasHeard: boolean;
  readonly decision?: number;
  readonly behindSince?: number;
}

/** Finds the batchers that no longer take their consenter's decisions, and so will miss a change of primary. */
export class DeafBatchers {
  #known = new Map<string, Memory>();

  among(batchers: readonly BatcherSighting[], now = performance.now()): BatcherSighting[] {
    const earlier = this.#known;
    this.#known = new Map();
    return batchers.filter(({ name, runId, mark, decision }) => {
      if (runId === undefined) return false;
      const before = earlier.get(name)?.runId === runId ? earlier.get(name) : undefined;
      if (!before || before.mark !== mark) {
        this.#known.set(name, { runId, mark, decision, hasHeard: before !== undefined });
        return false;
      }
      const atMark = before.decision ?? decision;
      const isBehind = before.hasHeard && decision !== undefined && decision > atMark!;
      const behindSince = before.behindSince ?? (isBehind ? now : undefined);
      this.#known.set(name, { ...before, decision: atMark, behindSince });
      return isBehind && now - behindSince! >= HUNG_MS;
    });
  }
}

/**
 * When it is unknown which are deaf, all restart at once, since a primary and its secondaries connect again only when
 * both are new.
 */
export function restartDeafBatchers(nodes: readonly NodeHandle[], deaf: NodeHandle | undefined, restart: RestartNodes) {
  if (deaf) return restart([deaf], `${deaf.name} stays behind the others`);
  const batchers = nodes.filter(({ role }) => role === "batcher");
  return restart(batchers, "Nothing is ordered");
}
