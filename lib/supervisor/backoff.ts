export interface Pace {
  readonly firstWaitMs: number;
  readonly longestWaitMs: number;
  /** A node that has lasted this long starts again with a clean record. */
  readonly steadyMs: number;
}

export const AFTER_CRASH: Pace = { firstWaitMs: 1000, longestWaitMs: 30_000, steadyMs: 60_000 };
/** A restart does not help a node that is cut off, and one that it does help may soon hang again. */
export const AFTER_HANG: Pace = { firstWaitMs: 45_000, longestWaitMs: 300_000, steadyMs: 360_000 };

/** Spaces out the attempts to cure something that keeps failing. */
export class Backoff {
  readonly #last = new Map<string, { at: number; waitMs: number }>();

  constructor(private readonly pace: Pace = AFTER_CRASH) {}

  /** Whether it may be tried now. A yes counts as an attempt. */
  allows(name: string, now = performance.now()): boolean {
    const { firstWaitMs, longestWaitMs, steadyMs } = this.pace;
    const last = this.#last.get(name);
    if (last && now < last.at + last.waitMs) return false;
    const isRepeat = last && now < last.at + steadyMs;
    this.#last.set(name, { at: now, waitMs: isRepeat ? Math.min(2 * last.waitMs, longestWaitMs) : firstWaitMs });
    return true;
  }
}
