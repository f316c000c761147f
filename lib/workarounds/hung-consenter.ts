import type { NodeHandle } from "../model/locations.js";
import { highestWitnessed } from "../protocol/quorum.js";
import { driverOf } from "../runtimes/nodes.js";
import { pollUntil } from "../util/wait.js";
import { HUNG_MS, type RestartNodes } from "./restart.js";

// Fault: a consenter can hang while it catches up, above all across a config block or a change of leader, and still
//   pass its health check. Batchers wait for their send to every consenter, so in the end all ordering stops.
// Seen as: its decisions or its party's assembler stand still behind the others, or it stops answering.
//   Where several hang at once, only as a network that orders nothing.
// Cure: restart it.
// Needed by: orderer 1.0.4.
// Upstream: no issue is known.

const CLOSED_PORT_MS = 30_000;
/** While nobody decides, the ledger may be waiting for this consenter, and a restart has nothing to interrupt. */
export const STALLED_MS = 5000;
/** A consenter that starts behind the others notices only after ten of the leader's heartbeats. */
export const SETTLING_MS = 40_000;

export interface Sighting {
  readonly name: string;
  /** Of one that runs, and that the healer may restart. */
  readonly runId?: string;
  /** Its newest, if it answered. */
  readonly decision?: number;
}

interface Memory {
  readonly runId: string;
  readonly firstAnswerAt: number;
  readonly decision: number;
  readonly suspectSince?: number;
}

/**
 * Finds the consenters that stand still behind the others, or have fallen silent while enough others answer. One that
 * has never answered may be rebuilding its index.
 */
export class HungConsenters {
  #known = new Map<string, Memory>();
  #progress = { decision: -1, at: 0 };

  among(consenters: readonly Sighting[], now = performance.now()): Sighting[] {
    const numbers = consenters.flatMap(({ decision }) => decision ?? []);
    const reached = highestWitnessed(numbers, consenters.length);
    if (reached !== undefined && reached !== this.#progress.decision) this.#progress = { decision: reached, at: now };
    const patience = now - this.#progress.at >= STALLED_MS ? STALLED_MS : HUNG_MS;
    const earlier = this.#known;
    this.#known = new Map();
    return consenters.filter(({ name, runId, decision: answer }) => {
      const before = earlier.get(name)?.runId === runId ? earlier.get(name) : undefined;
      const decision = answer ?? before?.decision;
      if (runId === undefined || decision === undefined) return false;
      const isSuspect = reached !== undefined && (answer === undefined || answer < reached);
      const stillSince = before?.decision === decision ? before.suspectSince : undefined;
      const suspectSince = isSuspect ? (stillSince ?? now) : undefined;
      const firstAnswerAt = before?.firstAnswerAt ?? now;
      this.#known.set(name, { runId, firstAnswerAt, decision, suspectSince });
      return suspectSince !== undefined && now - suspectSince >= patience && now - firstAnswerAt >= SETTLING_MS;
    });
  }
}

/** A consenter closes its port to take a config block, and one that hangs there would be waited for in vain. */
export async function keepsPortClosed(consenter: NodeHandle): Promise<boolean> {
  return !(await pollUntil(() => driverOf(consenter).isListening(), CLOSED_PORT_MS, 200));
}

/**
 * `sign` is the consenter or assembler that has long stood still behind the others. When so many hang that nothing is
 * ordered, none stands out, and all restart.
 */
export function restartHungConsenter(
  nodes: readonly NodeHandle[],
  sign: NodeHandle | undefined,
  restart: RestartNodes,
): Promise<void> {
  const consenters = nodes.filter(({ role }) => role === "consenter");
  if (!sign) return restart(consenters, "Still nothing is ordered");
  const own = consenters.filter(({ partyId }) => partyId === sign.partyId);
  return restart(own, `${sign.name} stays behind the others`);
}
