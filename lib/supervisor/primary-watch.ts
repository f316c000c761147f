import type { NodeHandle } from "../model/locations.js";
import { peerBatchersOf } from "../model/network.js";
import { batchersOf } from "../model/node-names.js";
import type { Decision } from "../protocol/messages/consensus.js";
import { witnessesNeeded } from "../protocol/quorum.js";
import { FailedPrimaries, primaryAmong } from "../workarounds/failed-primary.js";
import { passLeadOn, type ShardTerm } from "../workarounds/pass-lead.js";
import { Backoff } from "./backoff.js";
import { type Charge, runIdOf } from "./charge.js";
import type { Journal } from "./journal.js";
import type { Links } from "./links.js";
import type { OpenPorts } from "./open-ports.js";

const REASON = "the operator ends a term whose primary has failed";

/** Passes a shard's lead on as soon as its primary has failed. */
export class PrimaryWatch {
  readonly #primaries = new FailedPrimaries();
  readonly #backoff = new Backoff();

  constructor(
    private readonly links: Links,
    private readonly openPorts: OpenPorts,
    private readonly journal: Journal,
  ) {}

  async #openRunOf(node: NodeHandle): Promise<string | undefined> {
    const runId = await runIdOf(node);
    return (await this.openPorts.hasOpened(node, runId)) ? runId : undefined;
  }

  async look(charge: Charge, newest: Decision | undefined): Promise<void> {
    await Promise.all((newest?.shards ?? []).map((term) => this.#lookAtShard(charge, term)));
  }

  async #lookAtShard({ network, own }: Charge, present: ShardTerm): Promise<void> {
    const all = [...batchersOf(network.nodes, present.shard), ...peerBatchersOf(network, present.shard)];
    const ours = batchersOf(own, present.shard);
    const primary = ours.find(({ name }) => name === primaryAmong(all, present)?.name);
    if (!primary || !this.#primaries.hasFailed(present, await this.#openRunOf(primary))) return;

    // With too few others at work, as when all are starting, no primary could do better.
    const others = ours.filter((node) => node !== primary);
    const runs = await Promise.all(others.map((node) => this.#openRunOf(node)));
    const working = others.filter((_, index) => runs[index] !== undefined);
    if (working.length < witnessesNeeded(all.length) || !this.#backoff.allows(primary.name)) return;

    const choose = ({ shards }: Decision) =>
      shards.filter(({ shard, term }) => shard === present.shard && term === present.term);
    if ((await passLeadOn(this.links.to(network).consensus, working, REASON, choose)).length === 0) return;
    const text = `${primary.name} led shard ${present.shard} and was down or had restarted, so the lead was passed on`;
    this.journal.record({ node: primary.name, fault: "failed-primary", text });
  }
}
