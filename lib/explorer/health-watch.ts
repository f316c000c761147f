import { diagnose, type Diagnosis } from "../health/troubles.js";
import type { Network } from "../model/network.js";
import { capabilitiesOf } from "../runtimes/nodes.js";
import { messageOf } from "../util/errors.js";
import { sleep } from "../util/wait.js";
import { Throughput } from "./throughput.js";

const PAUSE_MS = 1500;
/** Each look enters every container or pod. */
const REMOTE_PAUSE_MS = 5000;
/** With nobody looking for this long, the network is left in peace. */
const ATTENTION_MS = 300_000;

export interface Sighting {
  readonly status: Diagnosis;
  /** When the look began, since a node may have failed just after it answered. */
  readonly at: number;
}

/** Looks at the network again and again, so that no page waits for a node that is silent. */
export class HealthWatch {
  readonly throughput = new Throughput();
  readonly #closed = new AbortController();
  #latest: Sighting | Error | undefined;
  #look: Promise<void> | undefined;
  #isWatching = false;
  #askedAt = 0;

  constructor(private readonly open: () => Network) {}

  async #lookOnce(): Promise<void> {
    const at = Date.now();
    try {
      const status = await diagnose(this.open());
      this.throughput.note(status.transactions, at);
      this.#latest = { status, at };
    } catch (error) {
      this.#latest = new Error(messageOf(error));
    }
  }

  get #pauseMs(): number {
    try {
      return this.open().nodes.every((node) => capabilitiesOf(node).isLocal) ? PAUSE_MS : REMOTE_PAUSE_MS;
    } catch {
      return PAUSE_MS;
    }
  }

  async #watch(): Promise<void> {
    const { signal } = this.#closed;
    this.#isWatching = true;
    while (!signal.aborted && performance.now() - this.#askedAt < ATTENTION_MS) {
      await (this.#look = this.#lookOnce());
      await sleep(this.#pauseMs, undefined, { signal, ref: false }).catch(() => {});
    }
    this.#latest = undefined;
    this.#isWatching = false;
  }

  /** What the last look found, or why it failed. There is nothing until the first has ended. */
  peek(): Sighting | Error | undefined {
    this.#askedAt = performance.now();
    if (!this.#isWatching) void this.#watch();
    return this.#latest;
  }

  async sighting(): Promise<Sighting> {
    if (!this.peek()) await this.#look;
    if (this.#latest instanceof Error) throw this.#latest;
    return this.#latest!;
  }

  close(): void {
    this.#closed.abort();
  }
}
