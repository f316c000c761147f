import type { IndexedTransaction } from "../ledger/indexing/transactions.js";
import { isFailure, type Outcome } from "../ledger/outcome.js";
import { badge, html, link } from "./html.js";
import { blockUrl, keyUrl, placeUrl } from "./urls.js";
import { brief, count, cut } from "./values.js";

const WORDS: Partial<Record<Outcome, string>> = { resent: "resent copy", probe: "probe", config: "config" };

export const outcomeWords = (outcome: Outcome) => WORDS[outcome] ?? outcome;

export function outcomeBadge(outcome: Outcome) {
  if (!isFailure(outcome)) return badge(outcome === "COMMITTED" ? "good" : "plain", outcomeWords(outcome));
  return badge(outcome === "ABORTED_MVCC_CONFLICT" ? "warn" : "bad", outcome);
}

export const wholeCode = (text: string) => html`<code class="whole">${text}</code>`;

export const blockLink = (number: number) => link(blockUrl(number), count(number));

export const keyLink = (namespace: string, key: Buffer) => link(keyUrl(namespace, key), brief(key));

export function transactionLink(transaction: Pick<IndexedTransaction, "blockNumber" | "index" | "txId">) {
  return link(placeUrl(transaction), html`<code>${cut(transaction.txId || "no id", 24)}</code>`);
}

export function creatorWords({ creatorMspId, creatorName }: { creatorMspId?: string; creatorName?: string }): string {
  return cut(creatorName && creatorMspId ? `${creatorName} of ${creatorMspId}` : (creatorMspId ?? "-"), 96);
}

export function endorserWords(endorsers: readonly (string | null)[]): string {
  return cut(endorsers.map((mspId) => mspId ?? "the namespace's key").join(", "), 256) || "nobody";
}
