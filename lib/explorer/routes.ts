import { link } from "./html.js";
import type { Ledger } from "./ledger.js";
import { type Answer, notFound } from "./page.js";
import { blockPage, blocksPage } from "./pages/blocks.js";
import { search } from "./pages/search.js";
import { keyPage, keysPage, namespacesPage } from "./pages/state.js";
import { transactionPage, transactionPageById } from "./pages/transaction.js";
import { transactionsPage } from "./pages/transactions.js";
import { wholeNumberIn } from "./urls.js";

/** The pages that show the ledger itself, by their URL. */
export async function ledgerPage(ledger: Ledger, { pathname, searchParams: query }: URL): Promise<Answer> {
  if (pathname === "/blocks") return blocksPage(ledger, wholeNumberIn(query.get("before")));
  if (pathname === "/transactions") return transactionsPage(ledger, query);
  if (pathname === "/tx") return transactionPageById(ledger, query.get("id") ?? "");
  if (pathname === "/namespaces") return namespacesPage(ledger);
  if (pathname === "/keys") return keysPage(ledger, query);
  if (pathname === "/key") return keyPage(ledger, query);
  if (pathname === "/search") return search(ledger, query.get("q") ?? "");
  const [blockNumber, index] = (/^\/blocks\/(\d+)(?:\/(\d+))?$/.exec(pathname) ?? []).slice(1).map(wholeNumberIn);
  if (blockNumber === undefined) return notFound("No such page", link("/", "Go to the network"));
  const from = wholeNumberIn(query.get("from"));
  return index === undefined
    ? blockPage(ledger, blockNumber, from)
    : transactionPage(ledger, { blockNumber, index }, from);
}
