import { once } from "node:events";
import * as fs from "node:fs";
import { createInterface } from "node:readline";
import type { Writable } from "node:stream";
import { finished } from "node:stream/promises";
import { Client } from "pg";
import { from as copyFrom, to as copyTo } from "pg-copy-streams";
import { DATABASE_NAME, DATABASE_USER } from "../../nodes/config/postgres.js";
import type { NodeHandle } from "../../nodes/driver.js";
import { driverOf } from "../../nodes/lifecycle.js";
import { LOOPBACK } from "../../system/sockets.js";
import type { Supervision } from "../run/subprocess.js";
import { type DatabaseTools, END_OF_DUMP } from "./tools.js";

// The committer makes only tables, their constraints, and functions. A database with more needs pg_dump.

const USERS_OWN = "n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'";
const OTHER_OBJECTS = `SELECT c.oid::regclass::text AS name FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE ${USERS_OWN} AND (n.nspname <> 'public' OR c.relhastriggers
    OR c.relkind <> 'r' AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = c.oid))`;
const FUNCTIONS = `SELECT pg_get_functiondef(oid) AS sql FROM pg_proc WHERE pronamespace = 'public'::regnamespace ORDER BY proname`;
const TABLES = `SELECT c.oid::regclass::text AS name,
    (SELECT string_agg(concat(quote_ident(attname), ' ', format_type(atttypid, atttypmod),
        ' DEFAULT ' || pg_get_expr(adbin, adrelid), CASE WHEN attnotnull THEN ' NOT NULL' END), ', ' ORDER BY attnum)
      FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
      WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) AS columns,
    ARRAY(SELECT format('CONSTRAINT %I %s', conname, pg_get_constraintdef(oid))
      FROM pg_constraint WHERE conrelid = c.oid AND contype <> 'n' ORDER BY conname) AS constraints
  FROM pg_class c WHERE relnamespace = 'public'::regnamespace AND relkind = 'r' ORDER BY relname`;

async function writeDump(client: Client, write: (content: string | Buffer) => void): Promise<void> {
  // With no search path, every name comes with its schema.
  await client.query(
    "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL search_path = ''; SET LOCAL synchronize_seqscans = off",
  );
  const [other] = (await client.query<{ name: string }>(OTHER_OBJECTS)).rows;
  if (other)
    throw new Error(
      `${other.name} is not the committer's, and only pg_dump can save it. Use a Postgres that has pg_dump`,
    );
  write("SET check_function_bodies = false;\n");
  for (const { sql } of (await client.query<{ sql: string }>(FUNCTIONS)).rows) write(`${sql};\n`);
  for (const { name, columns, constraints } of (
    await client.query<{ name: string; columns: string; constraints: string[] }>(TABLES)
  ).rows) {
    write(`CREATE TABLE ${name} (${columns});\nCOPY ${name} FROM stdin;\n`);
    for await (const rows of client.query(copyTo(`COPY ${name} TO STDOUT`))) write(rows as Buffer);
    write(`\\.\n${constraints.map((each) => `ALTER TABLE ${name} ADD ${each};\n`).join("")}`);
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

/** For a Postgres that comes without client programs, as the one that `fabricx install` downloads does. */
export function postgresClient(node: NodeHandle, { signal }: Supervision): DatabaseTools {
  async function connected(work: (client: Client) => Promise<void>): Promise<void> {
    const files = await driverOf(node).installedFiles();
    const [ca, cert, key, password] = ["tls/ca.pem", "tls/cert.pem", "tls/key.pem", "password"].map((name) =>
      files[name]?.toString(),
    );
    const server = { host: LOOPBACK, port: node.port, user: DATABASE_USER, database: DATABASE_NAME };
    const client = new Client({ ...server, password, ssl: { ca, cert, key }, connectionTimeoutMillis: 30_000 });
    const end = () => void client.end();
    signal?.throwIfAborted();
    signal?.addEventListener("abort", end);
    try {
      // The running query gets the same error.
      await client.on("error", () => {}).connect();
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
      await connected((client) => writeDump(client, (content) => fs.writeFileSync(file, content))).finally(() =>
        fs.closeSync(file),
      );
    },
    load: (dump) => connected((client) => readDump(client, dump)),
  };
}
