import { ANY_NAMESPACE } from "../../ledger/indexing/schema.js";
import {
  contendedKeys,
  countsByPeriod,
  listTransactions,
  type Total,
  totals,
} from "../../ledger/indexing/transactions.js";
import { META_NAMESPACE } from "../../ledger/keyring.js";
import { isFailure, type Outcome } from "../../ledger/outcome.js";
import { type Content, html, link, pager, select, table } from "../html.js";
import { blockLink, keyLink, outcomeBadge, outcomeWords, transactionLink } from "../labels.js";
import type { Ledger } from "../ledger.js";
import { outcomeChart, SPANS } from "../outcome-chart.js";
import type { Page } from "../page.js";
import { urlOf, wholeNumberIn } from "../urls.js";
import * as show from "../values.js";

const ROWS_PER_PAGE = 50;
const MOST_CONTENDED = 10;
const MAX_NAMESPACES = 100;
/** As the filter's outcome, it stands for every failure. */
const FAILED = "failed";

interface Filter {
  readonly namespace?: string;
  readonly outcome?: string;
  readonly span?: string;
  readonly before?: number;
}

const filterUrl = (filter: Filter) => urlOf("/transactions", { ...filter });

/** With no outcome chosen, only applications' transactions pass. */
function passes(outcome: Outcome, chosen: string | undefined): boolean {
  if (chosen === undefined) return outcome === "COMMITTED" || isFailure(outcome);
  return chosen === FAILED ? isFailure(outcome) : outcome === chosen;
}

function totalsTable(all: readonly Total[], names: readonly string[]): Content {
  const failures = new Set(all.map(({ outcome }) => outcome).filter(isFailure));
  const columns: Outcome[] = ["COMMITTED", ...[...failures].sort(), "resent", "probe"];
  const rows = [ANY_NAMESPACE, ...names].map((name) => {
    const namespace = name === ANY_NAMESPACE ? undefined : name;
    const own = all.filter((total) => total.namespace === name);
    const cells = columns.map((outcome) => {
      const count = own.find((total) => total.outcome === outcome)?.count;
      return count ? link(filterUrl({ namespace, outcome }), show.count(count)) : html`<span class="quiet">0</span>`;
    });
    return [namespace ? html`<code>${namespace}</code>` : html`<strong>All</strong>`, ...cells];
  });
  return table("Totals", ["Namespace", ...columns.map(outcomeWords)], rows);
}

function filterForm(filter: Filter, all: readonly Total[], names: readonly string[]): Content {
  const outcomes = all.filter(({ namespace }) => namespace === ANY_NAMESPACE).map(({ outcome }) => outcome);
  const namespaces = [["", "all"] as const, ...names.map((name) => [name, name] as const)];
  const statuses = [
    ["", "committed or failed"] as const,
    [FAILED, "any failure"] as const,
    ...outcomes.sort().map((outcome) => [outcome, outcomeWords(outcome)] as const),
  ];
  const spans = [...SPANS].map(([name, { words }]) => [name, words] as const);
  return html`<form action="/transactions" class="inline">${select("Namespace", "namespace", namespaces, filter.namespace)}
${select("Status", "outcome", statuses, filter.outcome)}${select("Chart", "span", spans, filter.span)}<button>Filter</button></form>`;
}

function titleOf({ namespace, outcome, before }: Filter): string {
  const kind = outcome === undefined ? "" : `: ${show.cut(outcomeWords(outcome as Outcome))}`;
  return `${before === undefined ? "Transactions" : "Earlier transactions"}${namespace ? ` in ${show.cut(namespace, 64)}` : ""}${kind}`;
}

export function transactionsPage({ index }: Ledger, query: URLSearchParams, now = Date.now()): Page {
  const filter: Filter = {
    namespace: query.get("namespace") || undefined,
    outcome: query.get("outcome") || undefined,
    span: query.get("span") || undefined,
    before: wholeNumberIn(query.get("before")),
  };
  const { namespace = ANY_NAMESPACE, before } = filter;
  const span = SPANS.get(filter.span ?? "") ?? SPANS.get("10m")!;
  const last = Math.floor(now / 1000 / span.seconds);
  const first = last - span.bars + 1;
  const all = index.use(totals);
  const names = [...new Set(all.map((total) => total.namespace))]
    .filter((name) => name !== ANY_NAMESPACE)
    .slice(0, MAX_NAMESPACES);
  const outcomes = all
    .filter((total) => total.namespace === namespace && passes(total.outcome, filter.outcome))
    .map(({ outcome }) => outcome);
  const counts = index.use((db) => countsByPeriod(db, namespace, span.seconds, first, last));
  const found = index.use((db) => listTransactions(db, { namespace, outcomes, before, limit: ROWS_PER_PAGE + 1 }));
  const shown = found.slice(0, ROWS_PER_PAGE);
  const rows = shown.map((each) => [
    transactionLink(each),
    outcomeBadge(each.outcome),
    show.cut(each.namespaces.join(", ")),
    blockLink(each.blockNumber),
    show.time(each.time),
    show.cut(each.creatorMspId ?? ""),
  ]);
  const contended = index
    .use((db) => contendedKeys(db, namespace, MOST_CONTENDED))
    .map(({ namespace, key, count }) =>
      namespace === META_NAMESPACE
        ? [show.cut(key.toString(), 64), "its policy", show.count(count)]
        : [show.cut(namespace, 64), keyLink(namespace, key), show.count(count)],
    );
  const body = html`${filterForm(filter, all, names)}
<section class="card"><h2>Over time <span class="quiet">A bar is ${span.barWords}.</span></h2>${outcomeChart(
    span,
    first,
    counts.filter(({ outcome }) => outcomes.includes(outcome)),
  )}</section>
<h2>Totals <span class="quiet">Resent copies and fabricx's own probes are no failures.</span></h2>${totalsTable(all, names)}
<h2>Most contended keys</h2>${table("Most contended keys", ["Namespace", "Key", "Conflicts"], contended, "No transaction has lost a race.")}
<h2>${before === undefined ? "Newest" : "Earlier"}</h2>
${table("Transactions", ["Id", "Status", "Namespaces", "Block", "Made", "From"], rows, "No transaction passes this filter.")}
${pager(
  before !== undefined && link(filterUrl({ ...filter, before: undefined }), "← Newest"),
  found.length > shown.length && link(filterUrl({ ...filter, before: shown.at(-1)!.position }), "Older →"),
)}`;
  return { title: titleOf(filter), body, isLive: before === undefined };
}
