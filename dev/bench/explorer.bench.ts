import { randomBytes } from "node:crypto";
import { statSync } from "node:fs";
import { join } from "node:path";
import type { Ledger } from "../../lib/explorer/ledger.js";
import { documentOf } from "../../lib/explorer/page.js";
import { ledgerPage } from "../../lib/explorer/routes.js";
import { keyUrl } from "../../lib/explorer/urls.js";
import type { BlockSource } from "../../lib/ledger/block-source.js";
import { decodeHeader, type RawBlock, transactionAt } from "../../lib/ledger/blocks.js";
import { indexPath } from "../../lib/ledger/indexing/database.js";
import { LedgerIndex } from "../../lib/ledger/indexing/ledger-index.js";
import { listKeys } from "../../lib/ledger/indexing/state.js";
import { transactionsById } from "../../lib/ledger/indexing/transactions.js";
import { Block } from "../../lib/protocol/messages/common.js";
import { decodePolicy } from "../../lib/protocol/policy.js";
import { readBlockFiles } from "../../lib/protocol/block-files.js";
import { FabricXError } from "../../lib/util/errors.js";
import { progress } from "../../scripts/output.js";
import { type Benchmark, type Figure, median, Scratch, secondsOf } from "./harness.js";
import { NAMESPACE, SyntheticLedger } from "./synthetic-ledger.js";

// No node runs. Blocks are decoded from memory and a committer's answers come from the index, so the network's time is left out.

const BLOCKS = 2000;
const BLOCK_TRANSACTIONS = 500;
const LIMIT_MS = 200;
const HOT_KEY = Buffer.from("hot");
const COMMITTED = 1;
const CONFLICT = 3;

/** In each ten transactions, one changes the same key, one loses the race for it, and eight create two keys each. */
async function writeLedger(folder: string): Promise<void> {
  const ledger = await SyntheticLedger.create(folder);
  for (let block = 0; block < BLOCKS; block++) {
    const places = Array.from({ length: BLOCK_TRANSACTIONS }, (_, index) => block * BLOCK_TRANSACTIONS + index);
    const entries = places.map((place) => {
      const version = place < 10 ? null : Math.floor(place / 10) - 1;
      return ledger.unendorsed(place % 10 < 2 ? [{ key: HOT_KEY, value: randomBytes(32), version }] : undefined);
    });
    ledger.append(entries, undefined, Buffer.from(places.map((place) => (place % 10 === 1 ? CONFLICT : COMMITTED))));
  }
}

function sourceOf(folder: string): BlockSource {
  const encoded: Buffer[] = [];
  for (const { header, entries, metadata } of readBlockFiles(folder)) {
    encoded.push(Block.encode({ header, data: { entries }, metadata: { entries: metadata } }));
  }
  const block = (number: number): Promise<RawBlock | undefined> =>
    Promise.resolve(encoded[number] && Block.decode(encoded[number]));
  const tip = { height: encoded.length, hash: decodeHeader(Block.decode(encoded.at(-1)!)).hash };
  return {
    tip: () => Promise.resolve(tip),
    block,
    async *blocks(first, last) {
      for (let number = first; number <= last; number++) yield (await block(number))!;
    },
  };
}

function ledgerOf(source: BlockSource, index: LedgerIndex): Ledger {
  const committer: Ledger["committer"] = {
    namespaces() {
      const policies = index.use((db) => listKeys(db, "_meta", {}));
      return Promise.resolve(
        policies.map(({ key, value, version }) => ({ name: String(key), version, policy: decodePolicy(value) })),
      );
    },
    get(namespace, key) {
      const prefix = Buffer.from(key);
      return Promise.resolve(
        index.use((db) => listKeys(db, namespace, { prefix, limit: 1 })).find((each) => each.key.equals(prefix)),
      );
    },
    async transaction(txId) {
      const found = index.use((db) => transactionsById(db, txId, 1)).find((each) => each.txId === txId);
      return found && transactionAt((await source.block(found.blockNumber))!, found.index);
    },
  };
  return { committer, source, index };
}

async function millisecondsFor(ledger: Ledger, index: LedgerIndex, path: string): Promise<number> {
  const seconds = await secondsOf(async () => {
    let url = new URL(path, "http://localhost");
    await index.catchUp();
    let page = await ledgerPage(ledger, url);
    while ("redirect" in page) page = await ledgerPage(ledger, (url = new URL(page.redirect, url)));
    if (page.status !== undefined) throw new FabricXError(`${path} answered with status ${page.status}.`);
    documentOf("bench", url, page);
  });
  return 1000 * seconds;
}

async function figuresOf(source: BlockSource, index: LedgerIndex, rounds: number): Promise<Figure[]> {
  const middle = BLOCKS / 2;
  const { txId } = transactionAt((await source.block(middle))!, 7)!;
  const pages = {
    "list of blocks": `/blocks?before=${middle}`,
    block: `/blocks/${middle}`,
    "conflict, with its winner": `/blocks/${middle}/1`,
    "totals, chart and contended keys": "/transactions",
    "failures of a namespace": `/transactions?namespace=${NAMESPACE}&outcome=failed&span=60d`,
    "keys by prefix": `/keys?namespace=${NAMESPACE}&prefix=0x80`,
    "history of 100,000 changes": keyUrl(NAMESPACE, HOT_KEY, 50_000),
    "search by the start of an id": `/search?q=${txId.slice(0, 12).toUpperCase()}`,
  };
  const ledger = ledgerOf(source, index);
  const figures: Figure[] = [];
  for (const [name, path] of Object.entries(pages)) {
    const times: number[] = [];
    while (times.length < rounds) times.push(await millisecondsFor(ledger, index, path));
    figures.push({
      work: `explorer, a million transactions: ${name}`,
      ours: `${median(times).toFixed(1)} ms`,
      baseline: `${LIMIT_MS} ms allowed`,
      ratio: median(times) / LIMIT_MS,
      target: { atMost: 1 },
    });
  }
  return figures;
}

export const benchmark: Benchmark = {
  lacks: () => undefined,
  async run(rounds) {
    const scratch = new Scratch();
    try {
      await writeLedger(join(scratch.folder, "blocks"));
      const source = sourceOf(join(scratch.folder, "blocks"));
      const index = new LedgerIndex(join(scratch.folder, "index"), source);
      const seconds = await secondsOf(() => index.catchUp());
      progress(
        `  the index took ${Math.round(seconds)} s, and has ${Math.round(statSync(indexPath(index.folder)).size / 1e6)} MB`,
      );
      return await figuresOf(source, index, rounds).finally(() => index.close());
    } finally {
      scratch.remove();
    }
  },
};
