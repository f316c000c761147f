import * as fs from "node:fs";
import { join } from "node:path";
import Sqlite from "libsql";
import { codeOf } from "../../util/errors.js";
import { INDEX_FORMAT, TABLES } from "./schema.js";

export type Value = number | string | Buffer | null;

/** Another process holds the lock for one batch of blocks at a time. */
const BUSY_TIMEOUT_MS = 30_000;
const CACHE_KIB = 64_000;

export const isDamage = (error: unknown) => /^SQLITE_(NOTADB|CORRUPT)/.test(String(codeOf(error)));

export const indexPath = (folder: string) => join(folder, `ledger-${INDEX_FORMAT}.sqlite`);

/** A log that outlived its database would be read into the next one. */
export function removeIndex(folder: string): void {
  for (const ending of ["-wal", "-shm", ""]) fs.rmSync(indexPath(folder) + ending, { force: true });
}

/** The driver gives the blobs of a list as bare memory. */
function withBuffers<Row>(row: unknown): Row {
  const entries = Object.entries(row as Record<string, unknown>);
  return Object.fromEntries(
    entries.map(([name, value]) => [name, value instanceof ArrayBuffer ? Buffer.from(value) : value]),
  ) as Row;
}

/** The index's SQLite file. Any number of processes may read and extend it at once. */
export class IndexDatabase {
  readonly #path: string;
  readonly #inode: number;
  readonly #sqlite: Sqlite.Database;
  readonly #statements = new Map<string, Sqlite.Statement>();

  constructor(folder: string) {
    this.#path = indexPath(folder);
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    // It holds the ledger's values, and SQLite gives its log the mode of this file.
    if (!fs.existsSync(this.#path)) {
      removeIndex(folder);
      fs.writeFileSync(this.#path, "", { mode: 0o600, flag: "a" });
    }
    this.#inode = fs.statSync(this.#path).ino;
    this.#sqlite = new Sqlite(this.#path);
    try {
      this.#sqlite.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA cache_size = -${CACHE_KIB};`);
      this.#sqlite.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;");
      this.write(() => this.#sqlite.exec(TABLES));
    } catch (error) {
      this.#sqlite.close();
      throw error;
    }
  }

  get wasDeleted(): boolean {
    return fs.statSync(this.#path, { throwIfNoEntry: false })?.ino !== this.#inode;
  }

  #prepared(sql: string): Sqlite.Statement {
    const statement = this.#statements.get(sql) ?? this.#sqlite.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  run(sql: string, ...values: Value[]): void {
    this.#prepared(sql).run(values);
  }

  first<Row>(sql: string, ...values: Value[]): Row | undefined {
    return this.#prepared(sql).get(values) as Row | undefined;
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.#prepared(sql)
      .all(values)
      .map(withBuffers<Row>);
  }

  /** All of it happens or none, so an index that was interrupted ends at a whole block. */
  write<T>(work: () => T): T {
    this.#sqlite.exec("BEGIN IMMEDIATE");
    try {
      const result = work();
      this.#sqlite.exec("COMMIT");
      return result;
    } finally {
      if (this.#sqlite.inTransaction) this.#sqlite.exec("ROLLBACK");
    }
  }

  close(): void {
    this.#statements.clear();
    this.#sqlite.close();
  }
}
