/** Longer than an assembler waits before it dials its own party again. */
const STUCK_MS = 30_000;

/** One node whose ledger must keep up. */
export interface Follower {
  readonly name: string;
  readonly height: () => Promise<number>;
}

/** Follows the heights of nodes until each has reached a block. */
export class Followers {
  /** When a height last rose. */
  progressAt = Date.now();
  #waiting: readonly Follower[];
  #highest = 0;
  readonly #heights = new Map<string, number>();
  readonly #behindSince = new Map<string, number>();

  constructor(all: readonly Follower[]) {
    this.#waiting = all;
  }

  get names(): string[] {
    return this.#waiting.map(({ name }) => name);
  }

  /** The greatest height that any has reported, or is known to be due. */
  get highest(): number {
    return this.#highest;
  }

  /** Asks each for its height, and stops following those that have the block, once that is known. */
  async ask(blockNumber?: number): Promise<void> {
    const answers = await Promise.all(this.#waiting.map(async ({ name, height }) => [name, await height()] as const));
    this.#highest = Math.max(this.#highest, (blockNumber ?? -1) + 1, ...answers.map(([, height]) => height));
    for (const [name, height] of answers) {
      const hasRisen = height > (this.#heights.get(name) ?? 0);
      if (hasRisen) this.progressAt = Date.now();
      if (hasRisen || height === this.#highest) this.#behindSince.delete(name);
      else if (!this.#behindSince.has(name)) this.#behindSince.set(name, Date.now());
      this.#heights.set(name, height);
    }
    this.#waiting = this.#waiting.filter(({ name }) => this.#heights.get(name)! <= (blockNumber ?? Infinity));
  }

  /** Those that have long stood still below another. Their wait then begins again. */
  takeStuck(): string[] {
    const stuck = this.names.filter((name) => Date.now() - (this.#behindSince.get(name) ?? Infinity) > STUCK_MS);
    for (const name of stuck) this.#behindSince.delete(name);
    return stuck;
  }
}
