import { transactionAt, type TransactionNamespace } from "../../ledger/blocks.js";
import { META_NAMESPACE } from "../../ledger/keyring.js";
import { isFailure, outcomeOf } from "../../ledger/outcome.js";
import { decodePolicy, describePolicy } from "../../protocol/policy.js";
import { type Content, facts, html, link, pager, table } from "../html.js";
import { blockLink, creatorWords, endorserWords, keyLink, outcomeBadge, wholeCode } from "../labels.js";
import type { Ledger } from "../ledger.js";
import { notFound, type Page } from "../page.js";
import { placeUrl, urlOf } from "../urls.js";
import * as show from "../values.js";
import { configSection } from "./config.js";
import { reasonSection } from "./reasons.js";

/** Of the reads, and of the writes, of each namespace. */
const ROWS_PER_PAGE = 100;
const MAX_NAMESPACES = 100;

const missing = () => notFound("No such transaction", "The committer has none such. It may not have been ordered yet.");

function conditionOf(version: number | null | undefined): string {
  return version === undefined ? "none" : version === null ? "the key is absent" : `at version ${version}`;
}

function changesIn({ namespace, policyVersion, reads, writes, endorsers }: TransactionNamespace, from: number) {
  const isPolicy = namespace === META_NAMESPACE;
  const keyCell = (key: Buffer) => (isPolicy ? show.brief(key) : keyLink(namespace, key));
  const valueCell = (value: Buffer) =>
    isPolicy ? wholeCode(show.cut(describePolicy(decodePolicy(value)), 1000)) : show.expandable(value);
  const shown = <T>(all: readonly T[]) => all.slice(from, from + ROWS_PER_PAGE);
  const rows = [
    ...shown(reads).map(({ key, version }) => ["read", keyCell(key), "", conditionOf(version)]),
    ...shown(writes).map(({ key, value, version }) => ["write", keyCell(key), valueCell(value), conditionOf(version)]),
  ];
  const isPartial = rows.length < reads.length + writes.length;
  return html`<h2>Namespace ${show.cut(namespace, 64)}</h2>
<p class="quiet">Endorsements in the name of ${endorserWords(endorsers)}, under policy version ${policyVersion}.
${isPartial && `It has ${show.count(reads.length)} reads and ${show.count(writes.length)} writes, and a page shows ${ROWS_PER_PAGE} of each.`}</p>
${table("Reads and writes", ["Access", "Key", "Value", "Condition"], rows)}`;
}

export async function transactionPage(
  ledger: Ledger,
  place: { blockNumber: number; index: number },
  from = 0,
): Promise<Page> {
  const block = await ledger.source.block(place.blockNumber);
  const transaction = block && transactionAt(block, place.index);
  if (!transaction) return missing();
  const { txId, blockNumber, index, time, namespaces } = transaction;
  const outcome = outcomeOf(transaction);
  const longest = namespaces.reduce((most, { reads, writes }) => Math.max(most, reads.length, writes.length), 0);
  const rowsFrom = (start: number) => urlOf(placeUrl(place), { from: Math.max(0, start) || undefined });
  const body: Content = [
    facts({
      Id: txId ? wholeCode(show.cut(txId, 256)) : undefined,
      Status: [outcomeBadge(outcome), isFailure(outcome) && " It changed nothing."],
      Block: html`${blockLink(blockNumber)}, at index ${index}`,
      From: transaction.creatorMspId && creatorWords(transaction),
      Made: time && show.time(time),
    }),
    await reasonSection(ledger, block, transaction),
    outcome === "config" && (await configSection(ledger, block)),
    namespaces.slice(0, MAX_NAMESPACES).map((part) => changesIn(part, from)),
    namespaces.length > MAX_NAMESPACES && html`<p class="quiet">fabricx tx prints its other namespaces.</p>`,
    longest > ROWS_PER_PAGE &&
      pager(
        from > 0 && link(rowsFrom(from - ROWS_PER_PAGE), "← Earlier keys"),
        from + ROWS_PER_PAGE < longest && link(rowsFrom(from + ROWS_PER_PAGE), "Later keys →"),
      ),
  ];
  const name = txId ? show.cut(txId, 12) : `${index} of block ${show.count(blockNumber)}`;
  return { title: `Transaction ${name}${outcome === "resent" ? ", resent" : ""}`, body };
}

export async function transactionPageById(ledger: Ledger, id: string): Promise<Page> {
  // Postgres has no text with a zero byte.
  const found = id === "" || id.includes("\0") ? undefined : await ledger.committer.transaction(id);
  return found ? transactionPage(ledger, found) : missing();
}
