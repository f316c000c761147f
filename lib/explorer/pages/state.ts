import type { Namespace } from "../../ledger/client.js";
import { currentVersion, listChanges, listKeys } from "../../ledger/indexing/state.js";
import { describePolicy } from "../../protocol/policy.js";
import { bytesOfHex, suggest } from "../../util/text.js";
import { type Content, facts, html, link, pager, select, table } from "../html.js";
import { creatorWords, endorserWords, keyLink, transactionLink, wholeCode } from "../labels.js";
import type { Ledger } from "../ledger.js";
import { notFound, type Page } from "../page.js";
import { keyUrl, namespaceUrl, urlOf, wholeNumberIn } from "../urls.js";
import * as show from "../values.js";

const KEYS_PER_PAGE = 50;
const CHANGES_PER_PAGE = 25;

/** Text that starts with 0x may be a key as it stands, such as an address. Hex is its second meaning. */
export function meaningsOf(text: string): Buffer[] {
  const hex = /^0x/i.test(text) ? bytesOfHex(text) : undefined;
  return hex ? [Buffer.from(text), hex] : [Buffer.from(text)];
}

function policyCell({ policy }: Namespace): Content {
  return policy.kind === "threshold"
    ? html`<details><summary>${describePolicy(policy)}</summary>${show.whole(Buffer.from(policy.publicKey))}</details>`
    : wholeCode(describePolicy(policy));
}

function noSuchNamespace(name: string, all: readonly Namespace[]): Page {
  const advice =
    all.length === 0
      ? "It has none at all"
      : suggest(
          name,
          all.map((each) => each.name),
        );
  return notFound(
    "No such namespace",
    html`<span>The ledger has no namespace <code>${show.cut(name, 64)}</code>. ${advice}.</span>`,
  );
}

export async function namespacesPage({ committer }: Ledger): Promise<Page> {
  const all = await committer.namespaces();
  const rows = all.map((each) => [
    link(namespaceUrl(each.name), html`<code>${each.name}</code>`),
    each.version,
    policyCell(each),
  ]);
  const form = html`<h2>Read a key</h2><form action="/key" class="inline">
${select(
  "Namespace",
  "namespace",
  all.map(({ name }) => [name, name]),
)}
<label>Key <input name="key" required autocomplete="off" spellcheck="false" placeholder="text, or hex after 0x"></label>
<button>Read</button></form>`;
  const body = [
    table("Namespaces", ["Name", "Policy version", "Policy"], rows, "The ledger has no namespace."),
    all.length > 0 && form,
  ];
  return { title: "Namespaces", body };
}

export async function keysPage({ committer, index }: Ledger, query: URLSearchParams): Promise<Page> {
  const name = query.get("namespace") ?? "";
  const all = await committer.namespaces();
  const namespace = all.find((each) => each.name === name);
  if (!namespace) return noSuchNamespace(name, all);
  const start = query.get("prefix") ?? "";
  const after = bytesOfHex(query.get("after") ?? "");
  const meanings = meaningsOf(start);
  const prefix =
    meanings.find((each) => index.use((db) => listKeys(db, name, { prefix: each, limit: 1 })).length > 0) ??
    meanings[0];
  const found = index.use((db) => listKeys(db, name, { prefix, after, limit: KEYS_PER_PAGE + 1 }));
  const shown = found.slice(0, KEYS_PER_PAGE);
  const rows = shown.map(({ key, version, value }) => [keyLink(name, key), version, show.expandable(value)]);
  const pageUrl = (last?: Buffer) => urlOf("/keys", { namespace: name, prefix: start, after: last?.toString("hex") });
  const body = html`${facts({
    Policy: policyCell(namespace),
    Transactions: [
      link(urlOf("/transactions", { namespace: name }), "all"),
      ", ",
      link(urlOf("/transactions", { namespace: name, outcome: "failed" }), "those that failed"),
    ],
  })}
<form action="/keys" class="inline"><input type="hidden" name="namespace" value="${name}">
<label>Keys that start with <input name="prefix" value="${start}" autocomplete="off" spellcheck="false" placeholder="text, or hex after 0x"></label>
<button>List</button></form>
${table("Keys", ["Key", "Version", "Value"], rows, start ? "No key starts so." : "It has no key.")}
${pager(after && link(pageUrl(), "← First"), found.length > shown.length && link(pageUrl(shown.at(-1)!.key), "Next →"))}`;
  const from = after ? `, after ${show.cut(show.asText(after) ?? `0x${after.toString("hex")}`, 24)}` : "";
  return { title: `Keys of ${name}${start && ` that start with ${show.cut(start, 24)}`}${from}`, body };
}

/** Newest first, from the version below `before`. */
function historySection({ index }: Ledger, namespace: string, key: Buffer, before: number | undefined): Content {
  const versions = (index.use((db) => currentVersion(db, namespace, key)) ?? -1) + 1;
  const end = Math.min(before ?? versions, versions);
  const start = Math.max(0, end - CHANGES_PER_PAGE);
  // One more, for what the oldest of the page replaced.
  const from = Math.max(0, start - 1);
  const changes = index.use((db) => listChanges(db, namespace, key, from, end - from));
  const rows = changes.flatMap((change, at) => {
    const replaced = changes[at - 1];
    if (change.version < start) return [];
    const signed = html`${creatorWords(change)}<br><span class="quiet">endorsed by ${endorserWords(change.endorsers)}</span>`;
    const was = replaced ? show.expandable(replaced.value) : html`<span class="quiet">absent</span>`;
    return [
      [change.version, was, show.expandable(change.value), show.time(change.time), transactionLink(change), signed],
    ];
  });
  const newer = end + CHANGES_PER_PAGE >= versions ? undefined : end + CHANGES_PER_PAGE;
  return html`<h2>History</h2>
${table("History", ["Version", "From", "To", "Made", "Transaction", "Signed by"], rows.reverse(), "The index has no change of it yet.")}
${pager(end < versions && link(keyUrl(namespace, key, newer), "← Newer"), start > 0 && link(keyUrl(namespace, key, start), "Older →"))}`;
}

export async function keyPage(ledger: Ledger, query: URLSearchParams): Promise<Page> {
  const namespace = query.get("namespace") ?? "";
  const all = await ledger.committer.namespaces();
  if (!all.some(({ name }) => name === namespace)) return noSuchNamespace(namespace, all);
  const hex = query.get("hex");
  const meanings = hex === null ? meaningsOf(query.get("key") ?? "") : [bytesOfHex(hex) ?? Buffer.alloc(0)];
  if (meanings[0]!.length === 0) {
    return {
      ...notFound("No such key", hex === null ? "Give a key." : "That is not hex. Give two digits for each byte."),
      status: 400,
    };
  }
  const values = await Promise.all(meanings.map((each) => ledger.committer.get(namespace, each)));
  const at = Math.max(0, values.findIndex(Boolean));
  const key = meanings[at]!;
  const found = values[at];
  const title = `Key ${show.cut(show.asText(key) ?? `0x${key.toString("hex")}`, 32)} in ${namespace}`;
  const place = { Namespace: link(namespaceUrl(namespace), namespace), Key: show.expandable(key) };
  if (!found) return { title, status: 404, body: facts({ ...place, Value: "It has none." }) };
  const before = wholeNumberIn(query.get("before"));
  return {
    title: before === undefined ? title : `${title}, before version ${before}`,
    body: html`${facts({ ...place, Version: found.version })}<h2>Value</h2>${show.whole(found.value)}${historySection(ledger, namespace, key, before)}`,
  };
}
