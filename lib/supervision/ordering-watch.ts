import { loadNetwork, type Network } from "../manifest/store.js";
import { ProcessDriver } from "../nodes/process/driver.js";
import { Consensus } from "../operations/consensus.js";
import { isEndangered, leaveEndangeredTerms } from "../operations/terms.js";
import { isInTransition } from "../operations/transition.js";
import type { Progress } from "../system/progress.js";
import { Laggards } from "./laggards.js";

const LOOK_MS = 5000;

/** Looks for the two faults of Arma 1.0.4 that leave every process alive. docs/faults.md describes them. */
export class OrderingWatch {
  readonly #laggards = new Laggards();
  #dueAt = Date.now() + LOOK_MS;

  constructor(
    private readonly networkFolder: string,
    private readonly say: Progress,
  ) {}

  async lookIfDue(): Promise<void> {
    if (Date.now() < this.#dueAt) return;
    this.#dueAt = Infinity;
    try {
      // During a change, consenters wait for their new files on purpose.
      if (!isInTransition(this.networkFolder)) await this.#look(loadNetwork(this.networkFolder));
    } finally {
      this.#dueAt = Date.now() + LOOK_MS;
    }
  }

  async #look(network: Network): Promise<void> {
    const consensus = new Consensus(network);
    const decisions = await consensus.byConsenter().finally(() => consensus.close());
    const sightings = network.nodes
      .filter(({ role }) => role === "consenter")
      .map(({ location, ...node }) => ({
        name: node.name,
        pid: location.kind === "process" ? new ProcessDriver(node, location.folder).liveProcess()?.pid : undefined,
        decision: decisions.get(node.name)?.number,
      }));
    for (const { name, pid } of this.#laggards.among(sightings)) {
      this.say(`${name} stands still behind the others, and is ended so that it starts again`);
      process.kill(pid!, "SIGKILL");
    }
    if ([...decisions.values()].some(isEndangered)) await leaveEndangeredTerms(network, this.say);
  }
}
