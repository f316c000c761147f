import type { Decoded } from "../protocol/messages/codec.js";
import { NotificationRequest, type NotificationResponse } from "../protocol/messages/committer.js";
import { type CommitterApi, type Committers, inChunks } from "./committers.js";
import type { Stream } from "./node-connection.js";
import { type Receipt, receiptOf } from "./status.js";

const POLL_MS = 200;
/** After this long the preferred committer may be the one that is stuck, so all are asked. */
const ASK_ALL_AFTER_MS = 1500;

interface Watch {
  readonly since: number;
  readonly listeners: Set<(receipt: Receipt) => void>;
}

/**
 * Learns what became of transactions. The sidecar's notifications are quick but can be missed,
 * and the query service is durable but must be polled, so both are used.
 */
export class FinalityWatcher {
  readonly #watches = new Map<string, Watch>();
  readonly #polling = new Set<CommitterApi>();
  #subscription: { committer: CommitterApi; stream: Stream<Decoded<typeof NotificationResponse>> } | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly committers: Committers) {}

  /** `receipt` never rejects. Call `cancel` when it is no longer wanted. */
  watch(txId: string): { receipt: Promise<Receipt>; cancel: () => void } {
    const watch = this.#watches.get(txId) ?? { since: performance.now(), listeners: new Set() };
    this.#subscribe([txId]);
    this.#watches.set(txId, watch);
    this.#timer ??= setInterval(() => this.#poll(), POLL_MS).unref();
    let cancel = () => {};
    const receipt = new Promise<Receipt>((resolve) => {
      watch.listeners.add(resolve);
      cancel = () => {
        watch.listeners.delete(resolve);
        if (watch.listeners.size === 0 && this.#watches.get(txId) === watch) this.#watches.delete(txId);
      };
    });
    return { receipt, cancel };
  }

  #subscribe(ids: readonly string[]): void {
    const committer = this.committers.preferred;
    if (this.#subscription?.committer !== committer) {
      this.#subscription?.stream.cancel();
      const stream = committer.openNotifications();
      const forget = () => {
        if (this.#subscription?.stream === stream) this.#subscription = undefined;
      };
      stream.on("error", forget).on("status", forget);
      stream.on("data", ({ statuses }: Decoded<typeof NotificationResponse>) =>
        this.#settle(committer, statuses.map(receiptOf)),
      );
      this.#subscription = { committer, stream };
    }
    for (const txIds of inChunks(ids))
      this.#subscription.stream.write(NotificationRequest.encode({ watch: { txIds } }));
  }

  #poll(): void {
    for (const committer of this.committers.all.filter((each) => !this.#polling.has(each))) {
      const before = performance.now() - (committer === this.committers.preferred ? POLL_MS / 2 : ASK_ALL_AFTER_MS);
      const overdue = [...this.#watches].filter(([, { since }]) => since <= before).map(([txId]) => txId);
      if (overdue.length === 0) continue;
      this.#polling.add(committer);
      void committer
        .receipts(overdue)
        .then((receipts) => this.#settle(committer, receipts))
        .catch(() => {})
        .finally(() => this.#polling.delete(committer));
    }
  }

  #settle(committer: CommitterApi, receipts: readonly Receipt[]): void {
    for (const receipt of receipts) {
      const watch = this.#watches.get(receipt.txId);
      // A duplicate is the echo of a resend. The query service keeps the status of the first copy.
      if (!watch || receipt.status === "REJECTED_DUPLICATE_TX_ID") continue;
      this.#watches.delete(receipt.txId);
      this.committers.prefer(committer);
      watch.listeners.forEach((listener) => listener(receipt));
    }
  }

  close(): void {
    clearInterval(this.#timer);
    this.#subscription?.stream.cancel();
  }
}
