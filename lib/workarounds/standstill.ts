import { highestWitnessed } from "../protocol/quorum.js";
import { HUNG_MS } from "./restart.js";

/** A consenter that starts behind the others notices only after ten of the leader's heartbeats. */
export const SETTLING_MS = 40_000;

/** One party's node of some role. */
export interface Sighting {
  readonly name: string;
  /** Of one that runs, and that the healer may restart. */
  readonly runId?: string;
  /** How far it has come, if it answered. */
  readonly position?: number;
  /** Of one that is silent: whether it has opened its port, which it does once its index is built. */
  readonly isListening?: boolean;
}

/** Where a node and the others stood when it was first seen behind or silent. */
interface Suspicion {
  readonly since: number;
  readonly position: number;
  readonly reached: number;
}

/** Up to `crawlPerSecond` is no progress, unless it has brought the node to where the others were. */
function hasMovedOn(suspicion: Suspicion, position: number, now: number, crawlPerSecond: number): boolean {
  const gained = position - suspicion.position;
  return gained !== 0 && (position >= suspicion.reached || gained > (crawlPerSecond * (now - suspicion.since)) / 1000);
}

interface Memory {
  readonly runId: string;
  readonly firstAnswerAt: number;
  readonly position: number;
  readonly suspicion?: Suspicion;
}

/**
 * Finds the nodes that stand still behind their counterparts, or have fallen silent while enough of those answer. One
 * that has never answered may be rebuilding its index, unless it is known to listen.
 */
export class Standstills {
  #known = new Map<string, Memory>();
  #progress = { position: -1, at: 0 };
  /** Whether the others, at the last look, had stood still for long. */
  isStalled = false;

  /** `stalledMs` takes the place of `HUNG_MS` once the others have stood still for that long too. */
  constructor(private readonly stalledMs = HUNG_MS) {}

  among(nodes: readonly Sighting[], now = performance.now(), crawlPerSecond = 0): Sighting[] {
    const positions = nodes.flatMap(({ position }) => position ?? []);
    const reached = highestWitnessed(positions, nodes.length);
    if (reached !== undefined && reached !== this.#progress.position) this.#progress = { position: reached, at: now };
    this.isStalled = now - this.#progress.at >= this.stalledMs;
    const patience = this.isStalled ? this.stalledMs : HUNG_MS;
    const earlier = this.#known;
    this.#known = new Map();
    return nodes.filter(({ name, runId, position: answer, isListening }) => {
      const before = earlier.get(name)?.runId === runId ? earlier.get(name) : undefined;
      const position = answer ?? before?.position ?? (isListening ? -1 : undefined);
      if (runId === undefined || position === undefined) return false;
      const isSuspect = reached !== undefined && (answer === undefined || answer < reached);
      const former = before?.suspicion;
      const lasting = former && !hasMovedOn(former, position, now, crawlPerSecond) ? former : undefined;
      const suspicion = isSuspect ? (lasting ?? { since: now, position, reached }) : undefined;
      const firstAnswerAt = before?.firstAnswerAt ?? now;
      this.#known.set(name, { runId, firstAnswerAt, position, suspicion });
      return suspicion !== undefined && now - suspicion.since >= patience && now - firstAnswerAt >= SETTLING_MS;
    });
  }
}
