import { HUNG_MS } from "./restart.js";
import { SETTLING_MS } from "./standstill.js";

export interface LogSighting {
  readonly name: string;
  /** Of one that runs. */
  readonly runId?: string;
  /** Changes whenever it takes a decision. Read before `decision`, which it could otherwise have overtaken. */
  readonly mark?: string;
  /** The newest of its party's consenter, if that answered. */
  readonly decision?: number;
  /** It has opened its port, and so built its index, and its consenter is not catching up. */
  readonly isReady?: boolean;
}

interface Memory {
  readonly runId: string;
  readonly mark?: string;
  /** Whether it has taken a decision. One that has not may be rebuilding its index. */
  readonly hasHeard: boolean;
  readonly decision?: number;
  readonly behindSince?: number;
}

/** Finds the batchers and routers that no longer take their consenter's decisions, each of which they write to a log. */
export class StillLogs {
  #known = new Map<string, Memory>();

  among(nodes: readonly LogSighting[], now = performance.now()): LogSighting[] {
    const earlier = this.#known;
    this.#known = new Map();
    return nodes.filter(({ name, runId, mark, decision, isReady = false }) => {
      if (runId === undefined) return false;
      const before = earlier.get(name)?.runId === runId ? earlier.get(name) : undefined;
      if (!before || before.mark !== mark) {
        this.#known.set(name, { runId, mark, decision, hasHeard: before !== undefined });
        return false;
      }
      const atMark = before.decision ?? decision;
      const isBehind = (before.hasHeard || isReady) && decision !== undefined && decision > atMark!;
      const behindSince = before.behindSince ?? (isBehind ? now : undefined);
      this.#known.set(name, { ...before, decision: atMark, behindSince });
      return isBehind && now - behindSince! >= (before.hasHeard ? HUNG_MS : SETTLING_MS);
    });
  }
}
