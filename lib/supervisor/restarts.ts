import type { HealedFault, HealingAct } from "../model/healing.js";
import type { NodeHandle } from "../model/locations.js";
import { driverOf } from "../runtimes/nodes.js";
import { finishAll, pollUntil } from "../util/wait.js";
import { AFTER_HANG, Backoff } from "./backoff.js";
import type { Journal } from "./journal.js";

const RETURN_TIMEOUT_MS = 30_000;

type Act = Omit<HealingAct, "time">;
type Check = () => Promise<boolean>;

/** The run of a node that was seen to hang. */
export interface HungRun {
  readonly node: NodeHandle;
  readonly runId: string;
}

async function awaitReturn({ node, runId }: HungRun): Promise<void> {
  const driver = driverOf(node);
  const isBack = async () => ![undefined, runId].includes(await driver.runId()) && driver.isListening();
  await pollUntil(() => isBack().catch(() => false), RETURN_TIMEOUT_MS, 500);
}

/** Makes one restart at a time, and that of a node which hangs again less and less often. */
export class Restarts {
  readonly #backoff = new Backoff(AFTER_HANG);
  #isBusy = false;

  constructor(private readonly journal: Journal) {}

  /** `isStillSilent` is given for a node that was found by its silence, and has the last word. */
  async request(node: NodeHandle, runId: string, fault: HealedFault, isStillSilent?: Check): Promise<void> {
    const sign = isStillSilent ? "does not answer while the others do" : "stands still behind the others";
    const text = `${node.name} ${sign}, and is ended so that it starts again`;
    await this.#restart(node.name, [{ node, runId }], { node: node.name, fault, text }, isStillSilent);
  }

  /** Only for a network that orders nothing, and so has no quorum to lose. Says whether it was done. */
  requestAll(runs: readonly HungRun[]): Promise<boolean> {
    const names = runs.map(({ node }) => node.name).join(", ");
    const text = `Transactions wait and none is ordered, so these are ended to start again: ${names}`;
    return this.#restart("all of a role", runs, { fault: "stalled-ordering", text });
  }

  /** While another node is on its way back, nothing is done. */
  async #restart(subject: string, runs: readonly HungRun[], act: Act, isNeeded?: Check): Promise<boolean> {
    if (this.#isBusy || !this.#backoff.allows(subject)) return false;
    this.#isBusy = true;
    try {
      if (isNeeded && !(await isNeeded())) return false;
      await finishAll(runs.map(({ node, runId }) => driverOf(node).abort(runId)));
      this.journal.record(act);
      await Promise.all(runs.map(awaitReturn));
      return true;
    } finally {
      this.#isBusy = false;
    }
  }
}
