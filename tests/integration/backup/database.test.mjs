import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { postgresClient } from "../../../dist/lib/backup/database/client.js";
import { dumpDatabase, loadDatabase } from "../../../dist/lib/backup/database/index.js";
import { postgresPrograms } from "../../../dist/lib/backup/database/programs.js";
import { DATABASE_NAME } from "../../../dist/lib/node-config/postgres.js";
import { condaPackage } from "../../support/conda.mjs";
import { databaseOptions, queryDatabase } from "../../support/database.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { needs, needsNetwork, skipFor } from "../../support/requirements.mjs";

describe("a Postgres without client programs @long", () => {
  let home, node, expected;
  const path = (name) => join(home.root, name);
  const query = (text) => queryDatabase(databaseOptions(home, "bare", 1), text);
  const empty = () => query("DROP SCHEMA public CASCADE; CREATE SCHEMA public");
  /** What pg_dump sees, without its random key and its remarks on the schema that `empty` makes again. */
  async function content() {
    await postgresPrograms(node, {}).dump(path("seen.sql"));
    return fs
      .readFileSync(path("seen.sql"), "utf8")
      .split("\n")
      .filter((line) => !/^(--|\\(un)?restrict|COMMENT ON SCHEMA|$)/.test(line));
  }

  before(async function () {
    await needsNetwork(this, "dev");
    await needs(this, "pg_dump");
    home = new Home().withoutCheckpoints();
    await home.up(
      home.stack("bare", {
        runtime: "process",
        ordering: "dev",
        parties: 1,
        basePort: await freeBasePort(),
        namespaces: { token: {} },
      }),
    );
    const client = home.client("bare");
    for (const value of ["", "\\.\n\t'é\r", randomBytes(500_000)]) await client.put("token", randomBytes(8), value);
    client.close();
    const { nodes } = home.network("bare");
    node = nodes.find(({ role }) => role === "postgres");
    await home.run("stop", ...nodes.filter((each) => each !== node).map(({ name }) => name));
    await postgresPrograms(node, {}).dump(path("programs.sql"));
    await postgresClient(node, {}).dump(path("client.sql"));
    expected = await content();
  });
  after(() => home?.dispose());

  for (const [dump, tools] of [
    ["client", postgresClient],
    ["client", postgresPrograms],
    ["programs", postgresClient],
  ]) {
    it(`gets the same database from the dump of the ${dump}, loaded by ${tools.name}`, async () => {
      await empty();
      await tools(node, {}).load(path(`${dump}.sql`));
      assert.deepEqual(await content(), expected);
    });
  }

  it("loads the dump of Postgres 17's pg_dump, whatever the server's release", async function () {
    const folder = (await condaPackage("postgresql", "17")) ?? skipFor(this, "micromamba");
    const config = join(node.location.folder, "config");
    const read = (name) => fs.readFileSync(join(config, name), "utf8").trim();
    const copyOf = (name) => {
      fs.writeFileSync(path(name), read(`tls/${name}`), { mode: 0o600 });
      return path(name);
    };
    const env = {
      PGHOST: "127.0.0.1",
      PGPORT: String(node.port),
      PGUSER: read("username"),
      PGPASSWORD: read("password"),
      PGDATABASE: DATABASE_NAME,
      PGSSLCERT: copyOf("cert.pem"),
      PGSSLKEY: copyOf("key.pem"),
    };
    execFileSync(join(folder, "bin/pg_dump"), ["--no-owner", "--no-privileges", "--file", path("newer.sql")], { env });
    const dump = fs.readFileSync(path("newer.sql"), "utf8");
    assert.match(dump, /^SET transaction_timeout = 0;$/m);
    await empty();
    await loadDatabase(node, path("newer.sql"), {});
    assert.deepEqual(await content(), expected);
  });

  it("refuses to dump what it would leave out", async () => {
    await query("CREATE VIEW report AS SELECT 1");
    await assert.rejects(postgresClient(node, {}).dump(path("partial.sql")), /public\.report is not the committer's/);
  });

  it("loads nothing of a damaged dump, and an empty database is no source", async () => {
    await empty();
    fs.writeFileSync(
      path("damaged.sql"),
      fs.readFileSync(path("client.sql"), "utf8").replace(/(COPY public.ns_token .*\n)/, "$1oops\n"),
    );
    await assert.rejects(postgresClient(node, {}).load(path("damaged.sql")), /missing data/);
    await assert.rejects(dumpDatabase(node, path("empty.sql"), {}), /holds none of the committer's tables/);
  });
});
