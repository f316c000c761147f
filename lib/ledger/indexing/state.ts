import { isoTime } from "./blocks.js";
import type { IndexDatabase } from "./database.js";
import { placeOf } from "./schema.js";
import type { KeyChange, KeyEntry } from "./types.js";

const OF_KEY = "namespace = ? AND key = ?";

export const startsWith = (bytes: Buffer, start: Buffer) => bytes.subarray(0, start.length).equals(start);

/** `null` for a key that was never written. */
export function currentVersion(db: IndexDatabase, namespace: string, key: Buffer): number | null {
  const sql = `SELECT version FROM writes WHERE ${OF_KEY} ORDER BY version DESC LIMIT 1`;
  return db.first<{ version: number }>(sql, namespace, key)?.version ?? null;
}

/** The position of the transaction that made this version. */
export function writerOf(db: IndexDatabase, namespace: string, key: Buffer, version: number): number | undefined {
  const sql = `SELECT position FROM writes WHERE ${OF_KEY} AND version = ?`;
  return db.first<{ position: number }>(sql, namespace, key, version)?.position;
}

/** What the key held just before the transaction at this position. */
export function valueBefore(db: IndexDatabase, namespace: string, key: Buffer, position: number): Buffer | undefined {
  const sql = `SELECT value FROM writes WHERE ${OF_KEY} AND position < ? ORDER BY version DESC LIMIT 1`;
  return db.first<{ value: Buffer }>(sql, namespace, key, position)?.value;
}

export interface KeyRange {
  readonly prefix?: Buffer;
  readonly after?: Buffer;
  readonly limit?: number;
}

/** In the order of their bytes. Each key is one lookup, however many versions it has. */
export function listKeys(db: IndexDatabase, namespace: string, range: KeyRange): KeyEntry[] {
  const { prefix = Buffer.alloc(0), after, limit = Infinity } = range;
  const next = (comparison: ">" | ">=", key: Buffer) =>
    db.first<KeyEntry>(
      `SELECT key, value, version FROM writes WHERE namespace = ? AND key ${comparison} ? ORDER BY key, version DESC LIMIT 1`,
      namespace,
      key,
    );
  const entries: KeyEntry[] = [];
  let row = after && after.compare(prefix) >= 0 ? next(">", after) : next(">=", prefix);
  while (row && startsWith(row.key, prefix) && entries.length < limit) {
    entries.push({ key: row.key, value: row.value, version: row.version });
    row = next(">", row.key);
  }
  return entries;
}

interface ChangeRow {
  readonly position: number;
  readonly id: Buffer;
  readonly value: Buffer;
  readonly version: number;
  readonly endorsers: string;
  readonly time: number | null;
  readonly creatorMspId: string | null;
  readonly creatorName: string | null;
}

/** Oldest first. */
export function listChanges(
  db: IndexDatabase,
  namespace: string,
  key: Buffer,
  from = 0,
  limit = Infinity,
): KeyChange[] {
  const rows = db.all<ChangeRow>(
    `SELECT position, id, value, version, endorsers, time, creatorMspId, creatorName
     FROM writes JOIN transactions USING (position) WHERE ${OF_KEY} AND version >= ? AND version < ? ORDER BY version`,
    namespace,
    key,
    from,
    Math.min(from + limit, Number.MAX_SAFE_INTEGER),
  );
  return rows.map((row) => ({
    txId: row.id.toString(),
    ...placeOf(row.position),
    value: row.value,
    version: row.version,
    time: isoTime(row.time),
    creatorMspId: row.creatorMspId ?? undefined,
    creatorName: row.creatorName ?? undefined,
    endorsers: JSON.parse(row.endorsers) as (string | null)[],
  }));
}
