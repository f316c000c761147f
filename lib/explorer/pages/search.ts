import { blocksByHash } from "../../ledger/indexing/blocks.js";
import { listKeys } from "../../ledger/indexing/state.js";
import { transactionsById } from "../../ledger/indexing/transactions.js";
import { outcomeOf } from "../../ledger/outcome.js";
import { type Content, html, link, table } from "../html.js";
import { outcomeBadge } from "../labels.js";
import type { Ledger } from "../ledger.js";
import { type Answer, notFound } from "../page.js";
import { blockUrl, keyUrl, namespaceUrl, placeUrl, urlOf } from "../urls.js";
import * as show from "../values.js";
import { meaningsOf } from "./state.js";

const MAX_QUERY = 4096;
/** Fewer would match much of any ledger. */
const LEAST_CHARACTERS = 4;
const MAX_MATCHES = 20;

interface Match {
  readonly kind: string;
  readonly url: string;
  readonly name: Content;
  readonly detail?: Content;
}

/** Hashes and most ids are lower-case hex, which other tools print in capitals or after 0x. */
const asPlainHex = (text: string) =>
  /^(0x)?[0-9a-f]+$/i.test(text) ? text.toLowerCase().replace(/^0x/, "") : undefined;

async function blockMatches({ source, index }: Ledger, query: string): Promise<Match[]> {
  const number = /^\d{1,3}(,?\d{3}){0,4}$/.test(query) ? Number(query.replaceAll(",", "")) : Infinity;
  const start = asPlainHex(query) ?? "";
  const byHash = start.length >= LEAST_CHARACTERS ? index.use((db) => blocksByHash(db, start, MAX_MATCHES)) : [];
  const byNumber = number < (await source.tip()).height ? [{ number, hash: "" }] : [];
  return [...byNumber, ...byHash].map((each) => ({
    kind: "Block",
    url: blockUrl(each.number),
    name: show.count(each.number),
    detail: each.hash && html`<code>${show.cut(each.hash)}</code>`,
  }));
}

async function transactionMatches({ committer, index }: Ledger, query: string): Promise<Match[]> {
  const starts = [...new Set([query, asPlainHex(query) ?? query.toLowerCase()])];
  // The committer knows those that the index has yet to reach. Postgres has no text with a zero byte.
  const whole = await Promise.all(starts.filter((id) => !id.includes("\0")).map((id) => committer.transaction(id)));
  const found = [
    ...whole.flatMap((each) => (each ? [{ ...each, outcome: outcomeOf(each) }] : [])),
    ...starts
      .filter(({ length }) => length >= LEAST_CHARACTERS)
      .flatMap((start) => index.use((db) => transactionsById(db, start, MAX_MATCHES))),
  ];
  return found.map((each) => ({
    kind: "Transaction",
    url: placeUrl(each),
    name: show.cut(each.txId, 64),
    detail: outcomeBadge(each.outcome),
  }));
}

/** Each namespace with the text that may be a key of it: the whole query, or what follows the namespace's name. */
function keyQueries(names: readonly string[], texts: readonly string[]): { namespace: string; text: string }[] {
  return names.flatMap((namespace) =>
    texts
      .flatMap((text) =>
        text.startsWith(namespace) && /^[ /:]./s.test(text.slice(namespace.length))
          ? [text, text.slice(namespace.length + 1)]
          : [text],
      )
      .map((text) => ({ namespace, text })),
  );
}

async function keyMatches({ committer }: Ledger, namespace: string, key: Buffer): Promise<Match[]> {
  const found = await committer.get(namespace, key);
  return found
    ? [
        {
          kind: `Key in ${namespace}`,
          url: keyUrl(namespace, key),
          name: show.brief(key),
          detail: show.brief(found.value),
        },
      ]
    : [];
}

function prefixMatches({ index }: Ledger, namespace: string, text: string): Match[] {
  const isUsed = meaningsOf(text).some(
    (prefix) => index.use((db) => listKeys(db, namespace, { prefix, limit: 1 })).length > 0,
  );
  const url = urlOf("/keys", { namespace, prefix: text });
  return isUsed ? [{ kind: `Keys in ${namespace}`, url, name: `that start with ${show.cut(text)}` }] : [];
}

/** Text is tried as a block's number or hash, a transaction's id, a namespace and a key, and then as the start of keys. */
export async function search(ledger: Ledger, given: string): Promise<Answer> {
  const query = given.trim();
  if (query === "" || given.length > MAX_QUERY) {
    return notFound("Search", "Give a block's number or hash, a transaction's id, a namespace or a key.");
  }
  const names = (await ledger.committer.namespaces()).map(({ name }) => name);
  const keys = keyQueries(names, [...new Set([given, query])]);
  const found = await Promise.all([
    blockMatches(ledger, query),
    transactionMatches(ledger, query),
    ...keys.flatMap(({ namespace, text }) => meaningsOf(text).map((key) => keyMatches(ledger, namespace, key))),
  ]);
  const namespaces = names.filter((name) => name === query.toLowerCase());
  const exact = [
    ...found.flat(),
    ...namespaces.map((name): Match => ({ kind: "Namespace", url: namespaceUrl(name), name })),
  ];
  const all = exact.length > 0 ? exact : keys.flatMap(({ namespace, text }) => prefixMatches(ledger, namespace, text));
  const matches = [...new Map(all.map((match) => [match.url, match])).values()];
  const title = `Search for ${show.cut(query, 32)}`;
  if (matches.length === 1) return { redirect: matches[0]!.url };
  if (matches.length === 0) {
    const advice = `Of a hash or an id, give at least ${LEAST_CHARACTERS} characters.`;
    return notFound(
      title,
      html`<span>No block, transaction or key is <code>${show.cut(query, 80)}</code>. ${advice}</span>`,
    );
  }
  const rows = matches.map(({ kind, url, name, detail }) => [kind, link(url, name), detail]);
  const isCut = matches.length >= MAX_MATCHES && html`<p class="quiet">There may be more. Give more characters.</p>`;
  return { title, body: [table("Matches", ["Kind", "Match", "Detail"], rows), isCut] };
}
