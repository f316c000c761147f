import { type BlockSource, sidecarBlocks } from "../ledger/block-source.js";
import { entriesOf, type RawBlock, statusAt, transactionAt } from "../ledger/blocks.js";
import { committersOf } from "../ledger/committers.js";
import { EnvelopeSigner } from "../ledger/envelope.js";
import { type Outcome, outcomeOf, SET_APART } from "../ledger/outcome.js";
import type { Network } from "../model/network.js";
import { type Metric, metricsWith, type Sample } from "../util/exposition.js";

/** These start at 0, so that Prometheus sees the first of each as an increase. */
const USUAL: readonly Outcome[] = ["COMMITTED", "ABORTED_MVCC_CONFLICT", "ABORTED_SIGNATURE_INVALID", ...SET_APART];

/** A config has a block to itself, so what committed in a larger block need not be decoded. */
function outcomesIn(block: RawBlock): Outcome[] {
  const entries = entriesOf(block);
  return entries.map((_, index) =>
    entries.length > 1 && statusAt(block, index) === "COMMITTED"
      ? "COMMITTED"
      : outcomeOf(transactionAt(block, index)!),
  );
}

/** Counts what is ordered from its first look on. A committer's own counter takes probes for conflicts. */
export class OutcomeCounter {
  readonly #counts = new Map(USUAL.map((outcome) => [outcome, 0]));
  #next = Infinity;

  /** `highest` is the height of the highest copy. A sidecar below it only lags, but a fall of that is a restore. */
  async countFrom(source: BlockSource, highest: number): Promise<void> {
    this.#next = Math.min(this.#next, highest);
    const height = Math.min((await source.tip()).height, highest);
    if (height <= this.#next) return;
    for await (const block of source.blocks(this.#next, height - 1)) {
      for (const outcome of outcomesIn(block)) this.#counts.set(outcome, (this.#counts.get(outcome) ?? 0) + 1);
      this.#next++;
    }
  }

  async count({ connection }: Network, highest: number): Promise<void> {
    const committers = committersOf(connection);
    const signer = new EnvelopeSigner(connection.channelId, connection.identity);
    await this.countFrom(sidecarBlocks(committers, signer), highest).finally(() => committers.close());
  }

  metric(network: string): Metric {
    const samples = [...this.#counts].map(([outcome, count]): Sample => [count, { outcome }]);
    const help = "Transactions by status. Resent copies, probes and config updates are counted apart.";
    return metricsWith("fabricx_", { network })("transaction_outcomes_total", help, ...samples);
  }
}
