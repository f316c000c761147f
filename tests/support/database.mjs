import { readFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";

/** How a committer reaches its database on the process runtime. */
export function databaseOptions(home, network, partyId) {
  const node = home.network(network).nodes.find(({ name }) => name === `p${partyId}-postgres`);
  const read = (file) => readFileSync(join(node.location.folder, "config", file), "utf8");
  const ssl = { ca: read("tls/ca.pem"), cert: read("tls/cert.pem"), key: read("tls/key.pem") };
  return {
    host: "127.0.0.1",
    port: node.port,
    user: read("username").trim(),
    database: "postgres",
    password: read("password"),
    ssl,
  };
}

export async function queryDatabase(options, text, values) {
  const client = new pg.Client(options);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}
