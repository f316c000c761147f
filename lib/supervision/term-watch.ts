import { loadNetwork } from "../manifest/store.js";
import { leaveEndangeredTerms } from "../operations/terms.js";
import type { Progress } from "../system/progress.js";
import type { Charge } from "./supervisor.js";

const QUIET_MS = 2000;

/** Only a batcher that has started anew can have missed its term, so the terms are looked at after each such start. */
export class TermWatch {
  #batchers = "";
  #dueAt = Infinity;

  constructor(
    private readonly networkFolder: string,
    private readonly say: Progress,
  ) {}

  async look(charges: readonly Charge[]): Promise<void> {
    const batchers = charges.flatMap(({ name, pid }) => (/^p\d+-batcher/.test(name) ? [pid] : [])).join();
    if (batchers !== this.#batchers) [this.#batchers, this.#dueAt] = [batchers, Date.now() + QUIET_MS];
    if (Date.now() < this.#dueAt) return;
    this.#dueAt = Infinity;
    let isSafe = false;
    try {
      isSafe = (await leaveEndangeredTerms(loadNetwork(this.networkFolder), this.say)) !== "unsure";
    } finally {
      if (!isSafe) this.#dueAt = Date.now() + QUIET_MS;
    }
  }
}
