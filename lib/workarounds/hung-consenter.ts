import type { NodeHandle } from "../model/locations.js";
import { quorumOf } from "../protocol/quorum.js";
import { driverOf } from "../runtimes/nodes.js";
import { pollUntil } from "../util/wait.js";
import type { RestartNodes } from "./restart.js";
import { type Sighting, Standstills } from "./standstill.js";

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

/** A consenter's position is its newest decision. */
export class HungConsenters {
  readonly #standstills = new Standstills(STALLED_MS);

  among(consenters: readonly Sighting[], now = performance.now()): Sighting[] {
    const suspects = this.#standstills.among(consenters, now);
    const answering = consenters.filter(({ position }) => position !== undefined).length;
    // Decisions take a quorum. When they go on and fewer answer, a silent one is at work, and nothing tells which.
    const maySilentWork = !this.#standstills.isStalled && answering < quorumOf(consenters.length);
    return suspects.filter(({ position }) => position !== undefined || !maySilentWork);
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
