import type { NodeHandle } from "../model/locations.js";
import { highestWitnessed } from "../protocol/quorum.js";
import { driverOf } from "../runtimes/nodes.js";
import { pollUntil } from "../util/wait.js";
import { HUNG_MS, type RestartNodes } from "./restart.js";

// Fault: a consenter can hang while it catches up, above all across a config block or a change of leader, and still
//   pass its health check. Batchers wait for their send to every consenter, so in the end all ordering stops.
// Seen as: its decisions or its party's assembler stand still behind the others, or its port stays closed.
//   Where several hang at once, only as a network that orders nothing.
// Cure: restart it.
// Needed by: orderer 1.0.4.
// Upstream: no issue is known.

const CLOSED_PORT_MS = 30_000;

export interface Sighting {
  readonly name: string;
  /** Of a running process of this machine. */
  readonly pid?: number;
  /** Its newest, if it answered. */
  readonly decision?: number;
}

/** Finds the consenters that stand still behind the others. One that has never answered may be rebuilding its index. */
export class HungConsenters {
  #known = new Map<number, { decision: number; behindSince?: number }>();

  among(consenters: readonly Sighting[], now = Date.now()): Sighting[] {
    const numbers = consenters.flatMap(({ decision }) => decision ?? []);
    const reached = highestWitnessed(numbers, consenters.length) ?? 0;
    const earlier = this.#known;
    this.#known = new Map();
    return consenters.filter(({ pid, decision: answer }) => {
      const before = pid === undefined ? undefined : earlier.get(pid);
      const decision = answer ?? before?.decision;
      if (pid === undefined || decision === undefined) return false;
      const stillSince = before?.decision === decision ? before.behindSince : undefined;
      const behindSince = stillSince ?? (decision < reached ? now : undefined);
      this.#known.set(pid, { decision, behindSince });
      return behindSince !== undefined && now - behindSince >= HUNG_MS;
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
