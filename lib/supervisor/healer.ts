import { isOrderingRole } from "../args/roles.js";
import type { Copy } from "../ledger/copies.js";
import type { HealedFault } from "../model/healing.js";
import type { NodeHandle } from "../model/locations.js";
import { type Network, peerBatchersOf, peersOf } from "../model/network.js";
import { batchersOf, nodeName, shardOf } from "../model/node-names.js";
import type { Decision } from "../protocol/messages/consensus.js";
import { highestWitnessed, witnessesNeeded } from "../protocol/quorum.js";
import { driverOf } from "../runtimes/nodes.js";
import { finishAll, sleep, successfulResults } from "../util/wait.js";
import { type AssemblerSighting, DeafAssemblers, restartDeafAssembler } from "../workarounds/deaf-assembler.js";
import { restartDeafBatchers } from "../workarounds/deaf-batcher.js";
import { restartDeafRouter } from "../workarounds/deaf-router.js";
import { HungConsenters, restartHungConsenter } from "../workarounds/hung-consenter.js";
import { HaltedCommitters } from "../workarounds/long-key/index.js";
import { leaveRefusedTerms, refusedTermsIn } from "../workarounds/old-batches.js";
import type { RestartNodes } from "../workarounds/restart.js";
import { isEndangered, leaveEndangeredTerms } from "../workarounds/stale-term.js";
import type { Sighting } from "../workarounds/standstill.js";
import { type LogSighting, StillLogs } from "../workarounds/still-logs.js";
import { endOfWal, repairTornWal } from "../workarounds/torn-write-ahead-log.js";
import { Backoff } from "./backoff.js";
import { type Charge, runIdOf, runIdsOf } from "./charge.js";
import { EmptyVolumes } from "./empty-volumes.js";
import type { Journal } from "./journal.js";
import { Links } from "./links.js";
import { OpenPorts } from "./open-ports.js";
import { PrimaryWatch } from "./primary-watch.js";
import { Restarts } from "./restarts.js";
import { StallWatch } from "./stall-watch.js";

const CONSENTERS_EVERY_MS = 1000;
/** Looking at a batcher or a router takes an `exec` in its container. */
const LOGS_EVERY_MS = 10_000;
export const OTHERS_EVERY_MS = 4000;
/** Under load no two consenters answer alike. One that is further behind than this is catching up. */
const DECISIONS_APART = 50;

/** Whether more of the shard's batchers would be left than may be faulty, which is what a batch needs. */
export function canSpare(othersRunning: number, parties: number): boolean {
  return parties === 1 || othersRunning >= witnessesNeeded(parties);
}

/** Looks for upstream's faults that a restart after a crash does not cure, and cures them. See docs/healing.md. */
export class Healer {
  readonly #links = new Links();
  readonly #openPorts = new OpenPorts();
  readonly #hungConsenters = new HungConsenters();
  readonly #deafAssemblers = new DeafAssemblers();
  readonly #deafBatchers = new StillLogs();
  readonly #deafRouters = new StillLogs();
  readonly #haltedCommitters = new HaltedCommitters();
  readonly #backoff = new Backoff();
  readonly #restarts: Restarts;
  readonly #primaryWatch: PrimaryWatch;
  /** As the last look at the consenters found it. */
  #newest: Decision | undefined;

  /** `open` gives nothing while the nodes must be left alone. */
  constructor(
    private readonly open: () => Promise<Charge | undefined>,
    private readonly journal: Journal,
  ) {
    this.#restarts = new Restarts(journal);
    this.#primaryWatch = new PrimaryWatch(this.#links, this.#openPorts, journal);
  }

  /** Each kind of look has a loop of its own, so that a node which does not answer holds no other cure up. */
  async run(signal: AbortSignal): Promise<void> {
    type Look = (charge: Charge) => Promise<void>;
    const repeatAlways = async (subject: string, everyMs: number, look: Look) => {
      while (await sleep(everyMs, true, { signal }).catch(() => false)) {
        await this.journal.attempt(subject, async () => {
          const charge = await this.open();
          if (charge && charge.own.length > 0 && charge.network.manifest.ordering === "arma") await look(charge);
        });
      }
    };
    const repeat = (subject: string, everyMs: number, look: Look) =>
      repeatAlways(subject, everyMs, (charge) => (charge.isChanging ? Promise.resolve() : look(charge)));
    const emptyVolumes = new EmptyVolumes(this.#links, this.journal);
    const stallWatch = new StallWatch(this.#links, this.#openPorts, this.#restarts);
    await Promise.all([
      repeatAlways("volumes", OTHERS_EVERY_MS, (charge) => emptyVolumes.look(charge)),
      repeat("ordering", LOGS_EVERY_MS, (charge) => stallWatch.look(charge)),
      repeat("consenters", CONSENTERS_EVERY_MS, (charge) => this.#lookAtConsenters(charge)),
      repeat("primaries", CONSENTERS_EVERY_MS, (charge) => this.#primaryWatch.look(charge, this.#newest)),
      repeat("batchers", LOGS_EVERY_MS, (charge) => this.#lookAtBatchers(charge)),
      repeat("routers", LOGS_EVERY_MS, (charge) => this.#lookAtRouters(charge)),
      repeat("assemblers", OTHERS_EVERY_MS, (charge) => this.#lookAtAssemblers(charge)),
      repeat("terms", OTHERS_EVERY_MS, (charge) => this.#lookAtTerms(charge)),
      repeat("write-ahead logs", OTHERS_EVERY_MS, (charge) => this.#lookAtCrashes(charge)),
      repeat("committers", OTHERS_EVERY_MS, (charge) => this.#lookAtCommitters(charge)),
    ]);
    this.#links.close();
  }

  #restartFor(fault: HealedFault, runId: string, isStillSilent?: () => Promise<boolean>): RestartNodes {
    return async (nodes) => {
      for (const node of nodes) await this.#restarts.request(node, runId, fault, isStillSilent);
    };
  }

  /** Silence may be the fault of the healer's own connection. */
  #restartStill(network: Network, fault: HealedFault, { name, runId, position }: Sighting): RestartNodes {
    const isStillSilent = position === undefined ? () => this.#links.isStillSilent(network, name) : undefined;
    return this.#restartFor(fault, runId!, isStillSilent);
  }

  /** One that hangs has no part in the quorum, so its restart takes nothing away. */
  async #lookAtConsenters({ network, own }: Charge): Promise<void> {
    const consenters = own.filter(({ role }) => role === "consenter");
    const runIds = await runIdsOf(consenters);
    const decisions = await this.#links.to(network).consensus.byConsenter();
    this.#newest = [...decisions.values()].sort((a, b) => b.number - a.number)[0];
    const silent = consenters.filter(({ name }) => !decisions.has(name));
    const listening = await Promise.all(
      silent.map(async (node) => (await this.#openPorts.hasOpened(node, runIds.get(node.name))) && node.name),
    );
    const sightings = [...network.nodes, ...peersOf(network)]
      .filter(({ role }) => role === "consenter")
      .map(({ partyId }) => nodeName(partyId, "consenter"))
      .map((name) => ({
        name,
        runId: runIds.get(name),
        position: decisions.get(name)?.number,
        isListening: listening.includes(name),
      }));
    for (const suspect of this.#hungConsenters.among(sightings)) {
      const node = consenters.find(({ name }) => name === suspect.name);
      await restartHungConsenter(consenters, node, this.#restartStill(network, "hung-consenter", suspect));
    }
  }

  /** Gives also the newest decision of each party's consenter. */
  async #sightLogs(network: Network, nodes: readonly NodeHandle[]) {
    const marked = await successfulResults(
      nodes.map(async (node) => {
        const runId = await runIdOf(node);
        const mark = runId && (await endOfWal(node));
        return { node, runId, mark, hasOpened: await this.#openPorts.hasOpened(node, runId) };
      }),
    );
    const { consensus } = this.#links.to(network);
    const decisions = await consensus.byConsenter();
    const decisionOf = (partyId: number) => decisions.get(nodeName(partyId, "consenter"))?.number;
    const numbers = [...decisions.values()].map(({ number }) => number);
    const reached = highestWitnessed(numbers, consensus.size) ?? Infinity;
    const sightings = marked.map(({ node, runId, mark, hasOpened }): LogSighting => {
      const decision = decisionOf(node.partyId);
      const isReady = hasOpened && decision !== undefined && decision + DECISIONS_APART >= reached;
      return { name: node.name, runId, mark, decision, isReady };
    });
    return { sightings, decisionOf };
  }

  /** Clients send to every router, so the restart of one holds nothing up. */
  async #lookAtRouters({ network, own }: Charge): Promise<void> {
    const routers = own.filter(({ role }) => role === "router");
    const { sightings } = await this.#sightLogs(network, routers);
    for (const { name, runId } of this.#deafRouters.among(sightings)) {
      const node = routers.find((each) => each.name === name)!;
      await restartDeafRouter(node, this.#restartFor("deaf-router", runId!));
    }
  }

  async #lookAtBatchers({ network, own }: Charge): Promise<void> {
    const batchers = own.filter(({ role }) => role === "batcher");
    const { sightings, decisionOf } = await this.#sightLogs(network, batchers);
    // Of a batcher that is not its own, the healer knows only whether its party's consenter answers.
    const runs = ({ name, partyId }: { name: string; partyId: number }) =>
      batchers.some((each) => each.name === name)
        ? sightings.some((each) => each.name === name && each.mark !== undefined)
        : decisionOf(partyId) !== undefined;
    for (const { name, runId } of this.#deafBatchers.among(sightings)) {
      const node = batchers.find((each) => each.name === name)!;
      const shard = [...batchersOf(network.nodes, shardOf(node)), ...peerBatchersOf(network, shardOf(node))];
      if (!canSpare(shard.filter((each) => each.name !== name && runs(each)).length, shard.length)) continue;
      await restartDeafBatchers(batchers, node, this.#restartFor("deaf-batcher", runId!));
    }
  }

  async #lookAtAssemblers({ network, own }: Charge): Promise<void> {
    const assemblers = own.filter(({ role }) => role === "assembler");
    const runIds = await runIdsOf(assemblers);
    const decisions = await this.#links.to(network).consensus.byConsenter();
    const sight = async (copy: Copy): Promise<AssemblerSighting> => {
      const { name, partyId } = copy;
      const node = assemblers.find((each) => each.name === name);
      const runId = runIds.get(name);
      const position = (await copy.tip().catch(() => undefined))?.height;
      const isListening = node && position === undefined && (await this.#openPorts.hasOpened(node, runId));
      return { name, runId, position, isListening, decision: decisions.get(nodeName(partyId, "consenter"))?.number };
    };
    const sightings = await Promise.all(this.#links.assemblersOf(network).map(sight));
    for (const suspect of this.#deafAssemblers.among(sightings, this.#newest?.shards.length ?? 1)) {
      const node = assemblers.find(({ name }) => name === suspect.name)!;
      await restartDeafAssembler(node, this.#restartStill(network, "deaf-assembler", suspect));
    }
  }

  async #lookAtTerms({ network, own }: Charge): Promise<void> {
    const newest = this.#newest;
    if (newest && refusedTermsIn(newest, own).length > 0 && this.#backoff.allows("old batches")) {
      await leaveRefusedTerms(network, (text) => this.journal.record({ fault: "old-batches", text }), own);
    } else if (newest && isEndangered(newest) && this.#backoff.allows("terms")) {
      await leaveEndangeredTerms(network, (text) => this.journal.record({ fault: "stale-term", text }), own);
    }
  }

  async #lookAtCrashes({ own }: Charge): Promise<void> {
    const look = async (node: NodeHandle) => {
      if (!(await driverOf(node).repair?.isCrashing()) || !this.#backoff.allows(node.name)) return;
      if (!(await repairTornWal(node))) return;
      const text = `${node.name} could not open its write-ahead log, whose unfinished last file was deleted`;
      this.journal.record({ node: node.name, fault: "torn-write-ahead-log", text });
    };
    await finishAll(own.filter(({ role }) => isOrderingRole(role)).map(look));
  }

  async #lookAtCommitters({ network, own }: Charge): Promise<void> {
    const isOwn = (name: string) => own.some((node) => node.name === name);
    const isAssembler = (name: string) => network.connection.assemblers.some(({ node }) => node === name);
    const copies = this.#links.to(network).copies.filter(({ name }) => isOwn(name) || isAssembler(name));
    await this.#haltedCommitters.cure(network, copies, (node, text) =>
      this.journal.record({ node, fault: "long-key", text }),
    );
  }
}
