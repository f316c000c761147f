import type { Block, Transaction, TransactionNamespace } from "../ledger/blocks.js";
import type { LedgerClient, Namespace } from "../ledger/client.js";
import { META_NAMESPACE } from "../ledger/keyring.js";
import { describePolicy } from "../protocol/policy.js";
import { badge, type Content, facts, html, link, table } from "./html.js";
import { notFound, type Page } from "./page.js";
import * as show from "./values.js";

const BLOCKS_PER_PAGE = 20;
const ROWS_PER_PAGE = 100;
const MAX_SUMMARIES = 1000;
const KEEP_MS = 20_000;

export type Ledger = Pick<LedgerClient, "height" | "block" | "transaction" | "namespaces" | "get">;

function statusBadge({ status, type }: Transaction) {
  // A committer that applies no config update calls it malformed, though the ordering service has applied it.
  if (type === "config") return badge("plain", "config");
  return badge(status === "COMMITTED" ? "good" : status.startsWith("ABORTED") ? "warn" : "bad", status);
}

const hash = (text: string) => html`<code class="whole">${text}</code>`;
const blockLink = (number: number) => link(show.blockUrl(number), show.count(number));
const pager = (...links: Content[]) => html`<nav class="pager" aria-label="Pages">${links}</nav>`;

function summaryOf({ number, hash, transactions }: Block): Content[] {
  const committed = transactions.filter(({ status }) => status === "COMMITTED").length;
  const failed = transactions.filter(({ status, type }) => status !== "COMMITTED" && type !== "config").length;
  const outcome = [
    transactions[0]?.type === "config"
      ? badge("plain", "config")
      : committed > 0 && badge("good", `${show.count(committed)} committed`),
    failed > 0 && badge("warn", `${show.count(failed)} not committed`),
  ];
  return [blockLink(number), outcome, show.time(transactions[0]?.time), html`<code>${hash.slice(0, 16)}…</code>`];
}

/** A page costs the same at any height. Its rows are kept, since the newest page is asked for again and again. */
export class BlockList {
  readonly #rows = new Map<number, Content[]>();
  #clearedAt = Date.now();

  async page(ledger: Ledger, before: number | undefined): Promise<Page> {
    const height = await ledger.height();
    const end = Math.min(before ?? height, height);
    const numbers = Array.from({ length: Math.min(BLOCKS_PER_PAGE, end) }, (_, index) => end - 1 - index);
    // A restore may put other blocks under the same numbers, so nothing is kept for long.
    if (this.#rows.size > MAX_SUMMARIES || Date.now() - this.#clearedAt > KEEP_MS) {
      this.#rows.clear();
      this.#clearedAt = Date.now();
    }
    const rowOf = async (number: number) => {
      const block = this.#rows.has(number) ? undefined : await ledger.block(number);
      if (block) this.#rows.set(number, summaryOf(block));
      return this.#rows.get(number) ?? [blockLink(number), "", "", ""];
    };
    const rows = await Promise.all(numbers.map(rowOf));
    const newer = end + BLOCKS_PER_PAGE >= height ? "/blocks" : `/blocks?before=${end + BLOCKS_PER_PAGE}`;
    const body = [
      table("Blocks", ["Block", "Transactions", "First made", "Hash"], rows),
      pager(
        end < height && link(newer, "← Newer"),
        end > BLOCKS_PER_PAGE && link(`/blocks?before=${end - BLOCKS_PER_PAGE}`, "Older →"),
      ),
    ];
    return { title: "Blocks", body, isLive: before === undefined };
  }
}

export async function blockPage(ledger: Ledger, number: number, from = 0): Promise<Page> {
  const [block, height] = await Promise.all([ledger.block(number), ledger.height()]);
  if (!block)
    return notFound(
      `Block ${show.count(number)}`,
      html`<span>There is none yet. The newest is ${blockLink(height - 1)}.</span>`,
    );
  const { transactions, previousHash } = block;
  const rows = transactions
    .slice(from, from + ROWS_PER_PAGE)
    .map((each) => [
      link(`${show.blockUrl(number)}/${each.index}`, html`<code>${show.cut(each.txId || "no id", 24)}</code>`),
      statusBadge(each),
      show.cut(each.namespaces.map(({ namespace }) => namespace).join(", ")),
      show.cut(each.creatorMspId ?? ""),
    ]);
  const rowsFrom = (start: number) => `${show.blockUrl(number)}?from=${Math.max(0, start)}`;
  const body = html`${facts({ Hash: hash(block.hash), "Previous hash": previousHash ? hash(previousHash) : undefined, "Data hash": hash(block.dataHash) })}
${pager(number > 0 && link(show.blockUrl(number - 1), "← Previous block"), number + 1 < height && link(show.blockUrl(number + 1), "Next block →"))}
<h2>Transactions <span class="quiet">${show.count(transactions.length)}</span></h2>
${table("Transactions", ["Id", "Status", "Namespaces", "From"], rows)}
${pager(from > 0 && link(rowsFrom(from - ROWS_PER_PAGE), "← Earlier"), from + ROWS_PER_PAGE < transactions.length && link(rowsFrom(from + ROWS_PER_PAGE), "Later →"))}`;
  return { title: `Block ${show.count(number)}`, body };
}

function changesIn({ namespace, policyVersion, reads, writes, endorsers }: TransactionNamespace) {
  const key = (bytes: Buffer) =>
    namespace === META_NAMESPACE ? show.brief(bytes) : link(show.keyUrl(namespace, bytes), show.brief(bytes));
  const condition = (version?: number | null) =>
    version === undefined ? "none" : version === null ? "the key is absent" : `at version ${version}`;
  const rows = [
    ...reads.map((read) => ["read", key(read.key), "", condition(read.version)]),
    ...writes.map((write) => ["write", key(write.key), write.value, condition(write.version)]),
  ];
  const shown = rows
    .slice(0, ROWS_PER_PAGE)
    .map((row) => row.map((cell) => (Buffer.isBuffer(cell) ? show.expandable(cell) : cell)));
  const signers = endorsers.map((mspId) => show.cut(mspId ?? "the namespace's key")).join(", ") || "nobody";
  return html`<h2>Namespace ${show.cut(namespace, 64)}</h2>
<p class="quiet">Endorsed by ${signers}, under policy version ${policyVersion}.</p>
${table("Reads and writes", ["", "Key", "Value", "Condition"], shown)}
${rows.length > shown.length && html`<p class="quiet">And ${show.count(rows.length - shown.length)} more, which fabricx tx prints.</p>`}`;
}

export function transactionPage(transaction: Transaction | undefined): Page {
  if (!transaction) return notFound("Transaction", "The committer has none such. It may not have been ordered yet.");
  const { txId, status, type, blockNumber, index, time, creatorMspId, namespaces } = transaction;
  const known = facts({
    Id: txId ? hash(show.cut(txId, 256)) : undefined,
    Status: [statusBadge(transaction), status !== "COMMITTED" && type !== "config" && " It changed nothing."],
    Block: html`${blockLink(blockNumber)}, at index ${index}`,
    From: creatorMspId && show.cut(creatorMspId),
    Made: time && show.time(time),
  });
  return { title: "Transaction", body: [known, namespaces.slice(0, ROWS_PER_PAGE).map(changesIn)] };
}

function keyForm(namespaces: readonly Namespace[]) {
  return html`<h2>Read a key</h2><form action="/key" class="inline">
<label>Namespace <select name="namespace">${namespaces.map(({ name }) => html`<option>${name}</option>`)}</select></label>
<label>Key <input name="key" required autocomplete="off" spellcheck="false"></label>
<button>Read</button></form>`;
}

export async function namespacesPage(ledger: Ledger): Promise<Page> {
  const all = await ledger.namespaces();
  const rows = all.map(({ name, version, policy }) => [
    html`<code>${name}</code>`,
    version,
    policy.kind === "threshold"
      ? html`<details><summary>${describePolicy(policy)}</summary>${show.whole(Buffer.from(policy.publicKey))}</details>`
      : html`<code class="whole">${describePolicy(policy)}</code>`,
  ]);
  const body = [
    table("Namespaces", ["Name", "Policy version", "Policy"], rows, "The ledger has no namespace."),
    all.length > 0 && keyForm(all),
  ];
  return { title: "Namespaces", body };
}

export async function keyPage(ledger: Ledger, namespace: string, key: Buffer): Promise<Page> {
  const isKnown = key.length > 0 && (await ledger.namespaces()).some(({ name }) => name === namespace);
  const found = isKnown ? await ledger.get(namespace, key) : undefined;
  const place = { Namespace: show.cut(namespace, 64), Key: show.expandable(key) };
  if (!found) return { title: "Key", status: 404, body: facts({ ...place, Value: "It has none." }) };
  return {
    title: "Key",
    body: html`${facts({ ...place, Version: found.version })}<h2>Value</h2>${show.whole(found.value)}`,
  };
}
