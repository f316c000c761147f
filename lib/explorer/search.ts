import { html, link, table } from "./html.js";
import type { Ledger } from "./ledger-pages.js";
import { type Answer, notFound } from "./page.js";
import * as show from "./values.js";

const MAX_QUERY = 4096;

export const bytesOfHex = (hex: string) => (/^([0-9a-f]{2})+$/i.test(hex) ? Buffer.from(hex, "hex") : undefined);

/** Text is tried as a block number, a transaction id, and a key of every namespace, in hex too after `0x`. */
export async function search(ledger: Ledger, given: string): Promise<Answer> {
  const query = given.trim();
  if (query === "" || given.length > MAX_QUERY)
    return notFound("Search", "Give a block number, a transaction id or a key.");
  const hex = query.startsWith("0x") ? bytesOfHex(query.slice(2)) : undefined;
  const keys = [...[...new Set([given, query])].map((text) => Buffer.from(text)), ...(hex ? [hex] : [])];
  const number = /^\d{1,3}(,?\d{3}){0,4}$/.test(query) ? Number(query.replaceAll(",", "")) : Infinity;
  // Postgres has no text with a zero byte.
  const [height, transaction, namespaces] = await Promise.all([
    ledger.height(),
    query.includes("\0") ? undefined : ledger.transaction(query),
    ledger.namespaces(),
  ]);
  const inNamespaces = namespaces.flatMap(({ name }) =>
    keys.map(async (key) => {
      const found = await ledger.get(name, key);
      return found
        ? [
            {
              kind: `Key in ${name}`,
              url: show.keyUrl(name, key),
              name: show.brief(key),
              detail: show.brief(found.value),
            },
          ]
        : [];
    }),
  );
  const matches = [
    ...(number < height ? [{ kind: "Block", url: show.blockUrl(number), name: show.count(number), detail: "" }] : []),
    ...(transaction
      ? [{ kind: "Transaction", url: show.transactionUrl(query), name: show.cut(query), detail: transaction.status }]
      : []),
    ...(await Promise.all(inNamespaces)).flat(),
  ];
  if (matches.length === 1) return { redirect: matches[0]!.url };
  if (matches.length === 0) {
    return notFound(
      "Search",
      html`<span>No block, transaction or key is <code>${show.cut(query, 80)}</code>. A key must be given whole.</span>`,
    );
  }
  const rows = matches.map(({ kind, url, name, detail }) => [kind, link(url, name), detail]);
  return { title: "Search", body: table("Matches", ["Kind", "Match", ""], rows) };
}
