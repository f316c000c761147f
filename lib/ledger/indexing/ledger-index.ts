import { setImmediate as nextTurn } from "node:timers/promises";
import { codeOf, FabricXError, messageOf } from "../../util/errors.js";
import type { BlockSource } from "../block-source.js";
import { type Block, decodeBlock, decodeHeader, entriesOf } from "../blocks.js";
import { NoGenesisError } from "../errors.js";
import { indexedBlock, indexedHeight } from "./blocks.js";
import { IndexDatabase, isDamage, removeIndex } from "./database.js";
import type { IndexProgress } from "./types.js";
import { appendBlocks, rewind } from "./writing.js";

/** A batch is written at once, and nothing else runs meanwhile. */
const BATCH_ENTRIES = 4000;
const BATCH_BYTES = 16 * 1024 * 1024;
/** After this many, it looks again where the index ends, which another process may have moved. */
const BLOCKS_PER_REQUEST = 500;
/** Rounds in a row that add nothing, as when a sidecar's blocks are no chain. */
const MAX_IDLE_ROUNDS = 5;

/**
 * What Fabric-X cannot answer, such as a namespace's keys and a key's past, worked out from its blocks.
 * It holds nothing else, so it is built again whenever it is missing, damaged or of another history.
 */
export class LedgerIndex {
  #db: IndexDatabase | undefined;
  #isClosed = false;

  constructor(
    readonly folder: string,
    private readonly source: BlockSource,
  ) {}

  #forget(): void {
    this.#db?.close();
    this.#db = undefined;
  }

  /** Works with the index as it stands. */
  use<T>(work: (db: IndexDatabase) => T): T {
    if (this.#isClosed) throw new Error("The client is closed.");
    if (this.#db?.wasDeleted) this.#forget();
    try {
      return work((this.#db ??= new IndexDatabase(this.folder)));
    } catch (error) {
      if (typeof codeOf(error) !== "string") throw error;
      const advice = isDamage(error) ? "It was removed, so try again" : "Check that folder and its disk, or delete it";
      if (isDamage(error)) this.#discard();
      const message = `The index in ${this.folder} cannot be used (${messageOf(error)}). ${advice}.`;
      throw Object.assign(new FabricXError(message), { cause: error });
    }
  }

  #discard(): void {
    this.#forget();
    removeIndex(this.folder);
  }

  /** Brings the index to the height that the ledger has now. */
  async catchUp(onProgress: (progress: IndexProgress) => void = () => {}): Promise<void> {
    for (let idleRounds = 0, best = 0; idleRounds < MAX_IDLE_ROUNDS;) {
      try {
        if (await this.#round(onProgress)) return;
      } catch (error) {
        if (!isDamage((error as Error).cause)) throw error;
      }
      const reached = this.use(indexedHeight);
      idleRounds = reached === best ? idleRounds + 1 : 0;
      best = reached;
    }
    throw new FabricXError(
      `The sidecar's block ${this.use(indexedHeight)} does not follow the one before. Run "fabricx verify".`,
    );
  }

  /** An index that is deleted between catching up and the query would otherwise answer that there is nothing. */
  async read<T>(query: (db: IndexDatabase) => T, onProgress?: (progress: IndexProgress) => void): Promise<T> {
    for (;;) {
      await this.catchUp(onProgress);
      const found = this.use((db) => (indexedHeight(db) > 0 ? { answer: query(db) } : undefined));
      if (found) return found.answer;
      if ((await this.source.tip()).height === 0) throw new NoGenesisError();
    }
  }

  /** Says whether it got to the end. It does not when the ledger or the index is replaced meanwhile. */
  async #round(onProgress: (progress: IndexProgress) => void): Promise<boolean> {
    const tip = await this.source.tip();
    await this.#dropOtherHistory(tip);
    const { height } = tip;
    for (let next = this.use(indexedHeight); next < height; next = this.use(indexedHeight)) {
      onProgress({ indexed: next, height });
      for await (const batch of this.#batches(next, Math.min(next + BLOCKS_PER_REQUEST, height) - 1)) {
        if (!this.#append(batch)) return false;
        onProgress({ indexed: batch.at(-1)!.number + 1, height });
        await nextTurn();
      }
    }
    return true;
  }

  async *#batches(first: number, last: number): AsyncGenerator<Block[]> {
    let batch = { blocks: [] as Block[], entries: 0, bytes: 0 };
    for await (const block of this.source.blocks(first, last)) {
      batch.blocks.push(decodeBlock(block));
      batch.entries += entriesOf(block).length;
      for (const { length } of entriesOf(block)) batch.bytes += length;
      if (batch.entries < BATCH_ENTRIES && batch.bytes < BATCH_BYTES) continue;
      yield batch.blocks;
      batch = { blocks: [], entries: 0, bytes: 0 };
    }
    if (batch.blocks.length > 0) yield batch.blocks;
  }

  /** Another process may have added some of them. Says whether the rest follow what is there. */
  #append(batch: readonly Block[]): boolean {
    return this.use((db) =>
      db.write(() => {
        const height = indexedHeight(db);
        const blocks = batch.filter(({ number }) => number >= height);
        const hashes = [indexedBlock(db, height - 1)?.hash ?? "", ...blocks.map(({ hash }) => hash)];
        const isChain = blocks.every(
          ({ number, previousHash }, at) => number === height + at && previousHash === hashes[at],
        );
        if (isChain) appendBlocks(db, blocks);
        return isChain;
      }),
    );
  }

  /** A restore takes blocks away, and others then get their numbers. A hash covers all before it, so halving finds where. */
  async #dropOtherHistory(tip: { height: number; hash: string }): Promise<void> {
    const agreesAt = async (height: number) => {
      const block = height === tip.height ? undefined : await this.source.block(height - 1);
      const hash = block ? decodeHeader(block).hash : tip.hash;
      return hash === this.use((db) => indexedBlock(db, height - 1))?.hash;
    };
    const indexed = this.use(indexedHeight);
    let highest = Math.min(indexed, tip.height);
    let shared = highest === 0 || (await agreesAt(highest)) ? highest : 0;
    while (shared < highest) {
      const middle = Math.ceil((shared + highest) / 2);
      if (await agreesAt(middle)) shared = middle;
      else highest = middle - 1;
    }
    if (shared === indexed) return;
    // Another process may just have indexed blocks that came after the tip was asked for.
    if (shared === tip.height && (await this.source.tip()).height > tip.height) return;
    if (shared === 0) this.#discard();
    else this.use((db) => db.write(() => rewind(db, shared)));
  }

  close(): void {
    this.#isClosed = true;
    this.#forget();
  }
}
