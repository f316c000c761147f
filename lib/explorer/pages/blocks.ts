import { decodeBlock, decodeHeader, entriesOf, transactionAt } from "../../ledger/blocks.js";
import { type BlockSummary, indexedBlock, summaryOf } from "../../ledger/indexing/blocks.js";
import { isFailure, type Outcome, outcomeOf } from "../../ledger/outcome.js";
import { badge, type Content, facts, html, link, pager, table } from "../html.js";
import { blockLink, outcomeBadge, transactionLink, wholeCode } from "../labels.js";
import type { Ledger } from "../ledger.js";
import { notFound, type Page } from "../page.js";
import { blockUrl } from "../urls.js";
import * as show from "../values.js";
import { configSection } from "./config.js";

const BLOCKS_PER_PAGE = 20;
const ROWS_PER_PAGE = 100;

function rowOf({ number, hash, time, outcomes }: BlockSummary): Content[] {
  const { COMMITTED: committed = 0, resent = 0, probe = 0, config = 0 } = outcomes;
  const failures = Object.entries(outcomes).filter(([outcome]) => isFailure(outcome as Outcome));
  const failed = failures.reduce((sum, [, count = 0]) => sum + count, 0);
  const badges = [
    config > 0 && badge("plain", "config"),
    committed > 0 && badge("good", `${show.count(committed)} committed`),
    failed > 0 && badge("warn", `${show.count(failed)} failed`),
    resent > 0 && badge("plain", `${show.count(resent)} resent`),
    probe > 0 && badge("plain", probe === 1 ? "probe" : `${show.count(probe)} probes`),
  ];
  return [blockLink(number), badges, show.time(time), html`<code>${hash.slice(0, 16)}…</code>`];
}

/** A page costs the same at any height. Blocks that the index has yet to reach are read from the committer. */
export async function blocksPage({ source, index }: Ledger, before: number | undefined): Promise<Page> {
  const { height } = await source.tip();
  const end = Math.min(before ?? height, height);
  const numbers = Array.from({ length: Math.min(BLOCKS_PER_PAGE, end) }, (_, row) => end - 1 - row);
  const rows = await Promise.all(
    numbers.map(async (number) => {
      const known = index.use((db) => indexedBlock(db, number));
      if (known) return rowOf(known);
      const block = await source.block(number);
      return block ? rowOf(summaryOf(decodeBlock(block))) : [blockLink(number), "", "", ""];
    }),
  );
  const newer = end + BLOCKS_PER_PAGE >= height ? "/blocks" : `/blocks?before=${end + BLOCKS_PER_PAGE}`;
  const body = [
    table("Blocks", ["Block", "Transactions", "First made", "Hash"], rows),
    pager(
      end < height && link(newer, "← Newer"),
      end > BLOCKS_PER_PAGE && link(`/blocks?before=${end - BLOCKS_PER_PAGE}`, "Older →"),
    ),
  ];
  return {
    title: before === undefined ? "Blocks" : `Blocks before ${show.count(before)}`,
    body,
    isLive: before === undefined,
  };
}

export async function blockPage(ledger: Ledger, number: number, from = 0): Promise<Page> {
  const [block, { height }] = await Promise.all([ledger.source.block(number), ledger.source.tip()]);
  const title = `Block ${show.count(number)}`;
  if (!block) return notFound(title, html`<span>There is none yet. The newest is ${blockLink(height - 1)}.</span>`);
  const { hash, previousHash, dataHash } = decodeHeader(block);
  const { length } = entriesOf(block);
  const shown = entriesOf(block)
    .slice(from, from + ROWS_PER_PAGE)
    .map((_, row) => transactionAt(block, from + row)!);
  const rows = shown.map((each) => [
    transactionLink(each),
    outcomeBadge(outcomeOf(each)),
    show.cut(each.namespaces.map(({ namespace }) => namespace).join(", ")),
    show.cut(each.creatorMspId ?? ""),
  ]);
  const rowsFrom = (start: number) => `${blockUrl(number)}?from=${Math.max(0, start)}`;
  const body = [
    facts({
      Hash: wholeCode(hash),
      "Previous hash": previousHash ? wholeCode(previousHash) : undefined,
      "Data hash": wholeCode(dataHash),
    }),
    pager(
      number > 0 && link(blockUrl(number - 1), "← Previous block"),
      number + 1 < height && link(blockUrl(number + 1), "Next block →"),
    ),
    html`<h2>Transactions <span class="quiet">${show.count(length)}</span></h2>`,
    table("Transactions", ["Id", "Status", "Namespaces", "From"], rows),
    pager(
      from > 0 && link(rowsFrom(from - ROWS_PER_PAGE), "← Earlier"),
      from + ROWS_PER_PAGE < length && link(rowsFrom(from + ROWS_PER_PAGE), "Later →"),
    ),
    length === 1 && shown[0]?.type === "config" && (await configSection(ledger, block)),
  ];
  return { title: from > 0 ? `${title}, from transaction ${show.count(from)}` : title, body };
}
