import type { Role } from "../args/roles.js";
import { Consensus } from "../ledger/consenters.js";
import { loadNetwork } from "../manifest/store.js";
import { isInTransition } from "../manifest/transition.js";
import { type Network, peersOf } from "../model/network.js";
import { nodeName } from "../model/node-names.js";
import { ProcessDriver } from "../runtimes/process/driver.js";
import type { Progress } from "../util/progress.js";
import { DeafBatchers, restartDeafBatchers } from "../workarounds/deaf-batcher.js";
import { HungConsenters, restartHungConsenter } from "../workarounds/hung-consenter.js";
import type { RestartNodes } from "../workarounds/restart.js";
import { isEndangered, leaveEndangeredTerms } from "../workarounds/stale-term.js";
import { endOfWal } from "../workarounds/torn-write-ahead-log.js";

const LOOK_MS = 5000;

/** Every node of the role. Only a process of this machine has a folder, and a pid while it runs. */
function processesOf({ nodes }: Network, role: Role) {
  return nodes
    .filter((node) => node.role === role)
    .map(({ location, ...node }) => {
      const folder = "folder" in location ? location.folder : undefined;
      const live = folder === undefined ? undefined : new ProcessDriver(node, folder).liveProcess();
      return { name: node.name, partyId: node.partyId, folder, pid: live?.pid };
    });
}

/** Looks for the faults of Arma 1.0.4 that leave every process alive. docs/faults.md describes them. */
export class OrderingWatch {
  readonly #hungConsenters = new HungConsenters();
  readonly #deafBatchers = new DeafBatchers();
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
    const batchers = processesOf(network, "batcher").map((each) => ({
      ...each,
      mark: each.folder && endOfWal(each.folder),
    }));
    const consensus = new Consensus(network);
    const decisions = await consensus.byConsenter().finally(() => consensus.close());
    const withDecision = <T extends { partyId: number }>(node: T) => ({
      ...node,
      decision: decisions.get(nodeName(node.partyId, "consenter"))?.number,
    });
    const consenters = processesOf(network, "consenter");
    const elsewhere = peersOf(network)
      .filter(({ role }) => role === "consenter")
      .map(({ node, partyId }) => ({ name: node, partyId }));
    const nodeNamed = (name: string) => network.nodes.find((node) => node.name === name)!;
    const restart: RestartNodes = (nodes) => {
      for (const { name, pid } of [...consenters, ...batchers].filter((each) => nodes.includes(nodeNamed(each.name)))) {
        this.say(`${name} stands still behind the others, and is ended so that it starts again`);
        process.kill(pid!, "SIGKILL");
      }
      return Promise.resolve();
    };
    for (const { name } of this.#hungConsenters.among([...consenters, ...elsewhere].map(withDecision))) {
      await restartHungConsenter(network.nodes, nodeNamed(name), restart);
    }
    for (const { name } of this.#deafBatchers.among(batchers.map(withDecision))) {
      await restartDeafBatchers(network.nodes, nodeNamed(name), restart);
    }
    if ([...decisions.values()].some(isEndangered)) await leaveEndangeredTerms(network, this.say);
  }
}
