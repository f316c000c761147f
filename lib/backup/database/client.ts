import { once } from "node:events";
import * as fs from "node:fs";
import { createInterface } from "node:readline";
import type { Writable } from "node:stream";
import { finished } from "node:stream/promises";
import type { Client } from "pg";
import { from as copyFrom, to as copyTo } from "pg-copy-streams";
import { type CommitterDatabase, isExternal } from "../../database/committers.js";
import { connectToExternal, connectToNode } from "../../database/connection.js";
import { COMMITTERS_FUNCTIONS, COMMITTERS_TABLES } from "../../database/contents.js";
import type { Cancellation } from "../../os/child-process.js";
import { type DatabaseTools, END_OF_DUMP } from "./tools.js";

// The committer makes only tables, their constraints, and functions, and the cure for long keys adds indexes. A database with more needs pg_dump.

const USERS_OWN = "n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'";
const OTHER_OBJECTS = `SELECT c.oid::regclass::text AS name FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE ${USERS_OWN} AND (n.nspname <> 'public' OR c.relhastriggers OR c.relkind NOT IN ('r', 'i'))`;
const functionsWhere = (condition: string) =>
  `SELECT pg_get_functiondef(oid) AS sql FROM pg_proc WHERE ${condition} ORDER BY proname`;
const tablesWhere = (condition: string) => `SELECT c.oid::regclass::text AS name,
    (SELECT string_agg(concat(quote_ident(attname), ' ', format_type(atttypid, atttypmod),
        ' DEFAULT ' || pg_get_expr(adbin, adrelid), CASE WHEN attnotnull THEN ' NOT NULL' END), ', ' ORDER BY attnum)
      FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
      WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) AS columns,
    ARRAY(SELECT format('CONSTRAINT %I %s', conname, pg_get_constraintdef(oid))
      FROM pg_constraint WHERE conrelid = c.oid AND contype <> 'n' ORDER BY conname) AS constraints,
    ARRAY(SELECT pg_get_indexdef(indexrelid) FROM pg_index
      WHERE indrelid = c.oid AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid) ORDER BY 1) AS indexes
  FROM pg_class c WHERE ${condition} ORDER BY relname`;

interface Table {
  readonly name: string;
  readonly columns: string;
  readonly constraints: readonly string[];
  readonly indexes: readonly string[];
}

/** All of a node's own database is saved. Of somebody else's, only what the committer made. */
const SCOPES = {
  own: {
    functions: "pronamespace = 'public'::regnamespace",
    tables: "relnamespace = 'public'::regnamespace AND relkind = 'r'",
  },
  external: { functions: COMMITTERS_FUNCTIONS, tables: COMMITTERS_TABLES },
};

async function writeDump(
  client: Client,
  scope: keyof typeof SCOPES,
  write: (content: string | Buffer) => void,
): Promise<void> {
  // With no search path, every name comes with its schema.
  await client.query(
    "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL search_path = ''; SET LOCAL synchronize_seqscans = off",
  );
  const [other] = scope === "own" ? (await client.query<{ name: string }>(OTHER_OBJECTS)).rows : [];
  if (other)
    throw new Error(
      `${other.name} is not the committer's, and only pg_dump can save it. Use a Postgres that has pg_dump`,
    );
  write("SET check_function_bodies = false;\n");
  for (const { sql } of (await client.query<{ sql: string }>(functionsWhere(SCOPES[scope].functions))).rows)
    write(`${sql};\n`);
  const { rows: tables } = await client.query<Table>(tablesWhere(SCOPES[scope].tables));
  for (const { name, columns, constraints, indexes } of tables) {
    write(`CREATE TABLE ${name} (${columns});\nCOPY ${name} FROM stdin;\n`);
    for await (const rows of client.query(copyTo(`COPY ${name} TO STDOUT`))) write(rows as Buffer);
    write(`\\.\n${constraints.map((each) => `ALTER TABLE ${name} ADD ${each};\n`).join("")}`);
    for (const index of indexes) write(`${index};\n`);
  }
  write(`${END_OF_DUMP}\n`);
}

async function readDump(client: Client, path: string): Promise<void> {
  let statements = ["BEGIN;"];
  let rows: { stream: Writable; done: Promise<void> } | undefined;
  for await (const line of createInterface({ input: fs.createReadStream(path) })) {
    if (rows && line === "\\.") {
      rows.stream.end();
      await rows.done;
      rows = undefined;
    } else if (rows) {
      if (rows.stream.destroyed) await rows.done;
      if (!rows.stream.write(`${line}\n`)) await once(rows.stream, "drain");
    } else if (/^COPY .* FROM stdin;$/.test(line)) {
      await client.query(statements.join("\n"));
      statements = [];
      const stream = client.query(copyFrom(line));
      rows = { stream, done: finished(stream) };
      rows.done.catch(() => {});
    } else if (!/^\\(un)?restrict /.test(line)) statements.push(line);
  }
  if (rows) throw new Error("the dump ends inside a table");
  await client.query([...statements, "COMMIT;"].join("\n"));
}

/** For an external database, and for a Postgres without client programs, as `fabricx install` downloads it. */
export function postgresClient(database: CommitterDatabase, { signal }: Cancellation): DatabaseTools {
  const scope = isExternal(database) ? "external" : "own";
  async function connected(work: (client: Client) => Promise<void>): Promise<void> {
    const client = await (isExternal(database) ? connectToExternal(database) : connectToNode(database));
    const end = () => void client.end();
    signal?.addEventListener("abort", end);
    try {
      signal?.throwIfAborted();
      await work(client);
    } finally {
      signal?.removeEventListener("abort", end);
      await client.end();
    }
  }
  return {
    isReady: () =>
      connected(async () => {}).then(
        () => true,
        () => false,
      ),
    async dump(target) {
      const file = fs.openSync(target, "w", 0o600);
      await connected((client) => writeDump(client, scope, (content) => fs.writeFileSync(file, content))).finally(() =>
        fs.closeSync(file),
      );
    },
    load: (dump) => connected((client) => readDump(client, dump)),
  };
}
