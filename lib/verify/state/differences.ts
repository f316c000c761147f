import type { DigestTable } from "../replay/digest-table.js";
import type { RowChange } from "../replay/replay.js";
import { BLOCK_COLUMN, IDS, type WorldState } from "../replay/world-state.js";
import type { DatabaseRow } from "./snapshot.js";

/** Bounds the memory taken by a database that has nothing in common with the ledger. */
export const MAX_UNSETTLED = 250_000;
const MAX_KEY_BYTES = 100;

export interface ExpectedRow {
  readonly table: DigestTable;
  readonly row: number;
  /** The block that last wrote it. */
  readonly block: number;
  readonly columns: readonly number[];
}

/** A row that was edited has both sides, one that was added or removed has one. */
export interface Difference {
  readonly found?: DatabaseRow;
  readonly expected?: ExpectedRow;
  /** The database holds a row that replay knows, but only in a form that a later transaction replaced. */
  readonly isStale?: boolean;
}

const areSame = (a: readonly number[], b: readonly number[]) => a.every((column, index) => column === b[index]);

/**
 * Compares one snapshot of a database that is taking writes. A committer commits out of order, so the snapshot
 * matches no height. It holds every block below some height, and those later transactions whose ids it lists:
 * ids are written in the same database transaction as the rows. So rows are first held against the state at
 * that height, and those that differ against what the listed transactions then write.
 */
export class Differences {
  rows = 0;
  /** One more than the highest block of which the snapshot holds a transaction. */
  reach: number;
  isOverwhelmed = false;
  readonly #seen: ReadonlyMap<DigestTable, Uint8Array>;
  readonly #unsettled = new Map<string, { found: DatabaseRow; expected?: ExpectedRow }>();
  readonly #repeated: Difference[] = [];
  readonly #listed = new Set<string>();
  readonly #later = new Map<string, ExpectedRow>();

  constructor(
    private readonly state: WorldState,
    /** Every transaction below this block must be there, listed or not. */
    private readonly floor: number,
  ) {
    this.reach = floor;
    this.#seen = new Map([state.keys, state.ids].map((table) => [table, new Uint8Array(table.size)]));
  }

  /** Takes a row of the snapshot. Replay must stand still meanwhile. */
  see({ namespace, key, columns }: DatabaseRow): void {
    const table = namespace === IDS ? this.state.ids : this.state.keys;
    if (namespace !== IDS) this.rows++;
    const digest = this.state.digestOf(namespace, key);
    const row = table.find(digest);
    const seen = this.#seen.get(table)!;
    const isRepeat = seen[row] === 1 || this.#unsettled.has(digest);
    if (row >= 0) seen[row] = 1;
    if (row >= 0 && !isRepeat && areSame(columns, this.state.columnsOf(table, row))) return;

    if (this.#unsettled.size + this.#repeated.length >= MAX_UNSETTLED) return void (this.isOverwhelmed = true);
    const found = {
      namespace,
      columns,
      key: key.length > MAX_KEY_BYTES ? Buffer.from(key.subarray(0, MAX_KEY_BYTES)) : key,
    };
    if (isRepeat) return void this.#repeated.push({ found });
    this.#unsettled.set(digest, { found, expected: row < 0 ? undefined : this.#expected(table, row) });
    const [block = 0, index] = columns;
    if (namespace === IDS && row < 0 && block >= this.floor) {
      this.#listed.add(`${block} ${index}`);
      this.reach = Math.max(this.reach, block + 1);
    }
  }

  /** Takes a change that replay makes after the snapshot was read. */
  follow({ table, row, digest, block, index }: RowChange): void {
    if (block < this.floor || this.#listed.has(`${block} ${index}`))
      this.#later.set(digest, this.#expected(table, row));
  }

  /** Once replay has passed `reach`. */
  *list(): Generator<Difference> {
    yield* this.#repeated;
    for (const [digest, { found, expected: before }] of this.#unsettled) {
      const expected = this.#later.get(digest) ?? before;
      if (!expected || !areSame(found.columns, expected.columns)) yield { found, expected };
    }
    for (const [digest, expected] of this.#later) {
      const seen = this.#seen.get(expected.table)!;
      if (!this.#unsettled.has(digest)) yield { expected, isStale: seen[expected.row] === 1 };
      seen[expected.row] = 1;
    }
    for (const [table, seen] of this.#seen) {
      for (let row = seen.indexOf(0); row >= 0; row = seen.indexOf(0, row + 1))
        yield { expected: this.#expected(table, row) };
    }
  }

  #expected(table: DigestTable, row: number): ExpectedRow {
    return { table, row, block: table.get(row, BLOCK_COLUMN), columns: this.state.columnsOf(table, row) };
  }
}
