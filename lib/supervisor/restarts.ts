import type { HealedFault } from "../model/healing.js";
import type { NodeHandle } from "../model/locations.js";
import { driverOf } from "../runtimes/nodes.js";
import { pollUntil } from "../util/wait.js";
import { AFTER_HANG, Backoff } from "./backoff.js";
import type { Journal } from "./journal.js";

const RETURN_TIMEOUT_MS = 30_000;

/** Restarts hung nodes one at a time, and a node that hangs again less and less often. */
export class Restarts {
  readonly #backoff = new Backoff(AFTER_HANG);
  #isBusy = false;

  constructor(private readonly journal: Journal) {}

  /** `runId` is the run that was seen to hang. While another node is on its way back, nothing is done. */
  async request(node: NodeHandle, runId: string, fault: HealedFault): Promise<void> {
    if (this.#isBusy || !this.#backoff.allows(node.name)) return;
    this.#isBusy = true;
    try {
      const driver = driverOf(node);
      await driver.abort(runId);
      const text = `${node.name} stands still behind the others, and is ended so that it starts again`;
      this.journal.record({ node: node.name, fault, text });
      const isBack = async () => ![undefined, runId].includes(await driver.runId()) && driver.isListening();
      await pollUntil(() => isBack().catch(() => false), RETURN_TIMEOUT_MS, 500);
    } finally {
      this.#isBusy = false;
    }
  }
}
