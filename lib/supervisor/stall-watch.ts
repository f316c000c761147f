import { isOrderingRole, type Role } from "../args/roles.js";
import { innerLinks, peerLinks } from "../ledger/consenters.js";
import { UnreachableError } from "../ledger/errors.js";
import { unendorsedProbe } from "../ledger/probe.js";
import { arrivalsAt } from "../ledger/router-metrics.js";
import { broadcast, Router } from "../ledger/routers.js";
import type { NodeHandle } from "../model/locations.js";
import { type Network, peersOf } from "../model/network.js";
import { nodeName } from "../model/node-names.js";
import { highestWitnessed, quorumOf } from "../protocol/quorum.js";
import { successfulResults } from "../util/wait.js";
import { type Arrivals, Stall } from "../workarounds/stalled-ordering.js";
import { type Charge, runIdsOf } from "./charge.js";
import type { Links } from "./links.js";
import type { OpenPorts } from "./open-ports.js";
import type { HungRun, Restarts } from "./restarts.js";

const HANDSHAKE_TIMEOUT_MS = 3000;

/** Clients send to every router, so the first that answers will do. */
async function countArrivals({ network, own }: Charge): Promise<Arrivals | undefined> {
  for (const router of own.filter(({ role }) => role === "router")) {
    const count = await arrivalsAt(network, router);
    if (count !== undefined) return { router: router.name, count };
  }
  return undefined;
}

/** What the routers were sent may have been dropped for a good reason. A probe cannot be. */
async function sendProbe(network: Network): Promise<void> {
  const isRouter = ({ role }: Pick<NodeHandle, "role">) => role === "router";
  const links = [
    ...innerLinks(network, network.nodes.filter(isRouter)),
    ...peerLinks(network, peersOf(network).filter(isRouter)),
  ];
  try {
    const routers = links.map((link) => new Router(link));
    await broadcast(routers, unendorsedProbe(network.connection).envelope);
  } catch (error) {
    // A router whose batcher hangs takes nothing.
    if (!(error instanceof UnreachableError)) throw error;
  } finally {
    links.forEach((link) => link.close());
  }
}

async function doMostAnswer(network: Network, runs: readonly HungRun[]): Promise<boolean> {
  const nodes = runs.map(({ node }) => node);
  const links = innerLinks(network, nodes);
  const answers = await Promise.all(links.map((link) => link.isReachable(HANDSHAKE_TIMEOUT_MS)));
  links.forEach((link) => link.close());
  return answers.filter(Boolean).length > answers.length / 2;
}

/** Restarts a whole role when transactions wait, a quorum runs, and nothing is ordered. */
export class StallWatch {
  #stall: Stall | undefined;

  constructor(
    private readonly links: Links,
    private readonly openPorts: OpenPorts,
    private readonly restarts: Restarts,
  ) {}

  async look(charge: Charge): Promise<void> {
    const assemblers = this.links.assemblersOf(charge.network);
    const heights = await successfulResults(assemblers.map(async (copy) => (await copy.tip()).height));
    const height = highestWitnessed(heights, assemblers.length);
    if (!this.#stall || this.#stall.height !== height) this.#stall = new Stall(height);
    else if (this.#stall.isWorkWaiting) await this.#probeAndCure(charge, this.#stall);
    else this.#stall.noteArrivals(await countArrivals(charge));
  }

  /** Those that have opened their port. The rest are stopped, or still build an index. */
  async #started(nodes: readonly NodeHandle[]): Promise<HungRun[]> {
    const runIds = await runIdsOf(nodes);
    const haveOpened = await Promise.all(nodes.map((node) => this.openPorts.hasOpened(node, runIds.get(node.name))));
    return nodes.filter((_, index) => haveOpened[index]).map((node) => ({ node, runId: runIds.get(node.name)! }));
  }

  async #probeAndCure({ network, own }: Charge, stall: Stall): Promise<void> {
    const ordering = own.filter(({ role }) => isOrderingRole(role));
    const started = await this.#started(ordering);
    const { consensus } = this.links.to(network);
    const decisions = await consensus.byConsenter();
    const runs = (partyId: number) => {
      const nodes = ordering.filter((node) => node.partyId === partyId);
      if (nodes.length === 0) return decisions.has(nodeName(partyId, "consenter"));
      return nodes.every((node) => started.some((run) => run.node === node));
    };
    const consenters = [...network.nodes, ...peersOf(network)].filter(({ role }) => role === "consenter");
    const quorum = quorumOf(consenters.length);
    if (consenters.filter(({ partyId }) => runs(partyId)).length < quorum) return stall.forgetProbes();

    await sendProbe(network);
    if (!stall.noteProbe()) return;
    const runsOf = (role: Role) => started.filter(({ node }) => node.role === role);
    const batchersAnswer = await doMostAnswer(network, runsOf("batcher"));
    const suspect = stall.suspect({ consentersAnswer: decisions.size >= quorum, batchersAnswer });
    if (await this.restarts.requestAll(runsOf(suspect))) stall.noteCure();
  }
}
