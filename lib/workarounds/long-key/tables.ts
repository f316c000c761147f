import type { Database } from "../../database/session.js";

/** An entry of a B-tree has at most 2,704 bytes, 12 of which are its own. A longer key fits only if it compresses. */
export const MAX_INDEXED_BYTES = 2692;

/** A table of the committer's, and the column that is its primary key. Both names are safe in SQL. */
export interface KeyedTable {
  readonly name: string;
  readonly key: string;
}

export const STATUS_TABLE: KeyedTable = { name: "tx_status", key: "tx_id" };

/** The name comes from a transaction, so it is anybody's text. Those of the system have short keys. */
export function tableOfNamespace(namespace: string): KeyedTable | undefined {
  const isValid = /^[a-z0-9_]{1,60}$/.test(namespace) && !["_meta", "_config"].includes(namespace);
  return isValid ? { name: `ns_${namespace}`, key: "key" } : undefined;
}

const primaryKeyOf = ({ name }: KeyedTable) =>
  `SELECT conname FROM pg_constraint WHERE conrelid = to_regclass('${name}') AND contype = 'p'`;

/** Whether the table exists, and still has the index that the committer gave it. */
export async function limitsKeys(database: Database, table: KeyedTable): Promise<boolean> {
  let isLimited = false;
  await database([primaryKeyOf(table)], () => (isLimited = true));
  return isLimited;
}

/**
 * Replaces the primary key by two indexes that take any length: one finds a key, and one keeps it unique. A second
 * insert fails with the same error as before, by which the committer tells a conflict. It is all or nothing.
 */
export function admitLongKeys(database: Database, table: KeyedTable): Promise<void> {
  const { name, key } = table;
  const change = `DO $$ DECLARE primary_key name; BEGIN
    LOCK TABLE ${name} IN SHARE ROW EXCLUSIVE MODE;
    primary_key := (${primaryKeyOf(table)});
    IF primary_key IS NULL THEN RETURN; END IF;
    CREATE INDEX ON ${name} USING hash (${key});
    CREATE UNIQUE INDEX ON ${name} (sha256(${key}));
    EXECUTE format('ALTER TABLE ${name} DROP CONSTRAINT %I', primary_key);
  END $$`;
  return database(["SET default_transaction_read_only = off", change], () => {});
}
