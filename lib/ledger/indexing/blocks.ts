import type { Block } from "../blocks.js";
import { type Outcome, outcomeOf } from "../outcome.js";
import type { IndexDatabase } from "./database.js";

export type OutcomeCounts = Partial<Record<Outcome, number>>;

export interface BlockSummary {
  readonly number: number;
  readonly hash: string;
  /** When its first transaction says it was made. */
  readonly time?: string;
  readonly outcomes: OutcomeCounts;
}

export const isoTime = (milliseconds: number | null) =>
  milliseconds === null ? undefined : new Date(milliseconds).toISOString();

export function summaryOf({ number, hash, transactions }: Block): BlockSummary {
  const outcomes: OutcomeCounts = {};
  for (const outcome of transactions.map(outcomeOf)) outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  return { number, hash, time: transactions[0]?.time, outcomes };
}

export function indexedHeight(db: IndexDatabase): number {
  return db.first<{ height: number }>("SELECT coalesce(max(number) + 1, 0) AS height FROM blocks")!.height;
}

export function indexedBlock(db: IndexDatabase, number: number): BlockSummary | undefined {
  type Row = { hash: string; time: number | null; outcomes: string };
  const row = db.first<Row>("SELECT hash, time, outcomes FROM blocks WHERE number = ?", number);
  return (
    row && { number, hash: row.hash, time: isoTime(row.time), outcomes: JSON.parse(row.outcomes) as OutcomeCounts }
  );
}

/** `start` is in lower-case hex. */
export function blocksByHash(db: IndexDatabase, start: string, limit: number): { number: number; hash: string }[] {
  return db.all("SELECT number, hash FROM blocks WHERE hash >= ? AND hash < ? LIMIT ?", start, `${start}g`, limit);
}
