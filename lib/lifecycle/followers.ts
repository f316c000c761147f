/** Longer than an assembler waits before it dials its own party again. */
const STUCK_MS = 30_000;

/** An assembler or a committer. */
export interface Follower {
  readonly name: string;
  /** Whether it must reach the block. A committer that need not still shows that blocks are being committed. */
  readonly isAwaited: boolean;
  readonly isCommitter: boolean;
  readonly height: () => Promise<number>;
}

/** Follows the heights of nodes until each that is awaited has reached a block. */
export class Followers {
  #waiting: readonly Follower[];
  readonly #others: readonly Follower[];
  readonly #unanswered = new Set<Follower>();
  readonly #heights = new Map<string, number>();
  readonly #behindSince = new Map<string, number>();
  #highest = 0;
  #roseAt: number;
  #committed = 0;
  #committedAt: number;

  constructor(
    all: readonly Follower[],
    private readonly now = () => performance.now(),
  ) {
    this.#waiting = all.filter(({ isAwaited }) => isAwaited);
    this.#others = all.filter(({ isAwaited }) => !isAwaited);
    this.#roseAt = now();
    this.#committedAt = now();
  }

  /** Of those that are still awaited. */
  get names(): string[] {
    return this.#waiting.map(({ name }) => name);
  }

  /** The greatest height that an awaited node has reported, or is known to be due. */
  get highest(): number {
    return this.#highest;
  }

  /** The greatest height of any committer. */
  get committed(): number {
    return this.#committed;
  }

  /** For how long no awaited node has risen. */
  get stalledMs(): number {
    return this.now() - this.#roseAt;
  }

  /** For how long every committer has stood still behind an awaited node. */
  get committersStalledMs(): number {
    return this.#committed < this.#highest ? this.now() - this.#committedAt : 0;
  }

  /** Does not count the time that `cure` takes as a stall. */
  async pauseFor(cure: () => Promise<void>): Promise<void> {
    const startedAt = this.now();
    await cure();
    this.#roseAt += this.now() - startedAt;
    this.#committedAt += this.now() - startedAt;
  }

  /** Asks each for its height, and stops following those that have the block, once that is known. */
  async ask(blockNumber?: number): Promise<void> {
    if (blockNumber === undefined) this.#askOthers();
    const answers = await Promise.all(this.#waiting.map(async (each) => [each.name, await this.#ask(each)] as const));
    if (this.#committed >= this.#highest) this.#committedAt = this.now();
    this.#highest = Math.max(this.#highest, (blockNumber ?? -1) + 1, ...answers.map(([, height]) => height));
    for (const [name, height] of answers) {
      const hasRisen = height > (this.#heights.get(name) ?? 0);
      if (hasRisen) this.#roseAt = this.now();
      if (hasRisen || height === this.#highest) this.#behindSince.delete(name);
      else if (!this.#behindSince.has(name)) this.#behindSince.set(name, this.now());
      this.#heights.set(name, height);
    }
    this.#waiting = this.#waiting.filter(({ name }) => this.#heights.get(name)! <= (blockNumber ?? Infinity));
  }

  /** Those that have long stood still below another. Their wait then begins again. */
  takeStuck(): string[] {
    const stuck = this.names.filter((name) => this.now() - (this.#behindSince.get(name) ?? Infinity) > STUCK_MS);
    for (const name of stuck) this.#behindSince.delete(name);
    return stuck;
  }

  async #ask(follower: Follower): Promise<number> {
    const height = await follower.height();
    if (follower.isCommitter && height > this.#committed) {
      this.#committed = height;
      this.#committedAt = this.now();
    }
    return height;
  }

  /** Their answers are not waited for, since one may be down or frozen. */
  #askOthers(): void {
    for (const follower of this.#others.filter((each) => !this.#unanswered.has(each))) {
      this.#unanswered.add(follower);
      const done = () => this.#unanswered.delete(follower);
      this.#ask(follower).then(done, done);
    }
  }
}
