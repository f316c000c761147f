import type { Outcome } from "../outcome.js";
import { isoTime } from "./blocks.js";
import type { IndexDatabase } from "./database.js";
import { ANY_NAMESPACE, type Period, placeOf } from "./schema.js";

export interface IndexedTransaction {
  readonly position: number;
  readonly blockNumber: number;
  readonly index: number;
  readonly txId: string;
  readonly outcome: Outcome;
  readonly namespaces: readonly string[];
  readonly time?: string;
  readonly creatorMspId?: string;
}

export interface Total {
  readonly namespace: string;
  readonly outcome: Outcome;
  readonly count: number;
}

/** A version that a transaction read, and that was not the key's when its turn came. `null` means absent. */
export interface Conflict {
  readonly namespace: string;
  readonly key: Buffer;
  readonly readVersion: number | null;
  readonly currentVersion: number | null;
  /** The one that replaced the version read. There is none when the key never had that version. */
  readonly winner?: IndexedTransaction;
}

type Positioned = { readonly position: number };

export function indexedTransaction(db: IndexDatabase, position: number): IndexedTransaction | undefined {
  type Row = { id: Buffer; outcome: Outcome; time: number | null; creatorMspId: string | null };
  const row = db.first<Row>("SELECT id, outcome, time, creatorMspId FROM transactions WHERE position = ?", position);
  if (!row) return undefined;
  const names = db.all<{ namespace: string }>("SELECT namespace FROM outcomes WHERE position = ?", position);
  return {
    position,
    ...placeOf(position),
    txId: row.id.toString(),
    outcome: row.outcome,
    namespaces: names.map(({ namespace }) => namespace).filter((name) => name !== ANY_NAMESPACE),
    time: isoTime(row.time),
    creatorMspId: row.creatorMspId ?? undefined,
  };
}

/** Of each id that starts so, the first copy, which is the one that counts. */
export function transactionsById(db: IndexDatabase, start: string, limit: number): IndexedTransaction[] {
  const low = Buffer.from(start);
  // UTF-8 never has this byte.
  const high = Buffer.concat([low, Buffer.of(0xff)]);
  const sql = "SELECT min(position) AS position FROM transactions WHERE id >= ? AND id < ? GROUP BY id LIMIT ?";
  return db.all<Positioned>(sql, low, high, limit).flatMap(({ position }) => indexedTransaction(db, position) ?? []);
}

/** Those of the whole ledger are under `ANY_NAMESPACE`. */
export function totals(db: IndexDatabase): Total[] {
  return db.all("SELECT namespace, outcome, count FROM totals ORDER BY namespace, count DESC");
}

export interface TransactionFilter {
  readonly namespace: string;
  readonly outcomes: readonly Outcome[];
  /** A position. */
  readonly before?: number;
  readonly limit: number;
}

/** Newest first. */
export function listTransactions(db: IndexDatabase, filter: TransactionFilter): IndexedTransaction[] {
  const { namespace, outcomes, before = Number.MAX_SAFE_INTEGER, limit } = filter;
  const sql = `SELECT position FROM outcomes INDEXED BY outcomes_by_kind
    WHERE namespace = ? AND outcome = ? AND position < ? ORDER BY position DESC LIMIT ?`;
  return outcomes
    .flatMap((outcome) => db.all<Positioned>(sql, namespace, outcome, before, limit))
    .sort((a, b) => b.position - a.position)
    .slice(0, limit)
    .flatMap(({ position }) => indexedTransaction(db, position) ?? []);
}

/** The number of the block with the config that committers went by at this position. */
export function appliedConfigBefore(db: IndexDatabase, position: number): number {
  const sql = `SELECT position FROM outcomes INDEXED BY outcomes_by_kind JOIN transactions USING (position)
    WHERE namespace = ? AND outcomes.outcome = 'config' AND position < ? AND status = 'COMMITTED'
    ORDER BY position DESC LIMIT 1`;
  return placeOf(db.first<Positioned>(sql, ANY_NAMESPACE, position)?.position ?? 0).blockNumber;
}

/** A period's number is its start, in seconds since 1970, divided by its length. Both ends are included. */
export function countsByPeriod(db: IndexDatabase, namespace: string, seconds: Period, first: number, last: number) {
  return db.all<{ number: number; outcome: Outcome; count: number }>(
    "SELECT number, outcome, count FROM periods WHERE seconds = ? AND namespace = ? AND number BETWEEN ? AND ?",
    seconds,
    namespace,
    first,
    last,
  );
}

export function conflictsOf(db: IndexDatabase, position: number, limit: number): Conflict[] {
  const sql = "SELECT namespace, key, readVersion, currentVersion, winner FROM conflicts WHERE position = ? LIMIT ?";
  return db
    .all<Omit<Conflict, "winner"> & { winner: number | null }>(sql, position, limit)
    .map(({ winner, ...conflict }) => ({
      ...conflict,
      winner: winner === null ? undefined : indexedTransaction(db, winner),
    }));
}

/** The keys that have failed the most transactions. */
export function contendedKeys(db: IndexDatabase, namespace: string, limit: number) {
  type Row = { namespace: string; key: Buffer; count: number };
  return namespace === ANY_NAMESPACE
    ? db.all<Row>("SELECT * FROM contention ORDER BY count DESC LIMIT ?", limit)
    : db.all<Row>("SELECT * FROM contention WHERE namespace = ? ORDER BY count DESC LIMIT ?", namespace, limit);
}
