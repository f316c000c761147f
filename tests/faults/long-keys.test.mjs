import assert from "node:assert/strict";
import { join } from "node:path";
import { postgresClient } from "../../dist/lib/backup/database/client.js";
import { connectToNode } from "../../dist/lib/database/connection.js";
import { dropCommittersObjects } from "../../dist/lib/database/contents.js";
import { pollUntil } from "../../dist/lib/util/wait.js";
import { MAX_INDEXED_BYTES } from "../../dist/lib/workarounds/long-key/tables.js";
import { freeBasePort, Home } from "../support/home.mjs";
import { needs, needsNetwork } from "../support/requirements.mjs";
import { sendLong } from "./platforms.mjs";

describe("a key or an id that Postgres cannot index, with no healer @long", function () {
  this.timeout(600_000);
  let home, long;
  const faults = async () =>
    JSON.parse((await home.try("status", "--json")).stdout).troubles.filter(({ severity }) => severity === "fault");
  const valuesOf = (key) => Promise.all([1, 2].map((party) => home.run("get", "token", key, "--party", party)));
  const assertAgree = async () => assert.deepEqual((await home.run("verify", "--state")).findings, []);

  async function assertNamed(what) {
    let found;
    assert.ok(await pollUntil(async () => (found = await faults()).length === 2, 60_000), JSON.stringify(found));
    for (const [index, { text, help }] of found.entries()) {
      assert.match(text, new RegExp(`^p${index + 1}-sidecar is halted .* of block \\d+ has ${what}, sent by`));
      assert.match(text, /"client@Party1MSP" of "Party1MSP", certificate [0-9A-F]+\.$/);
      assert.equal(help, "fabricx start");
    }
  }

  async function assertStartCures(table) {
    const { code, stderr } = await home.try("start");
    assert.equal(code, 0, stderr);
    assert.equal(stderr.split(`Table ${table} now takes any length`).length - 1, 2, stderr);
    assert.deepEqual(await faults(), []);
  }

  before(async function () {
    await needsNetwork(this, "arma");
    await needs(this, "restic");
    home = new Home().withoutCheckpoints();
    const network = { runtime: "process", parties: 4, committers: 2, healing: false, namespaces: { token: {} } };
    const backup = { repository: join(home.root, "repository") };
    await home.up(home.stack("demo", { ...network, basePort: await freeBasePort() }, { "fabric-x:backup": backup }));
    await home.run("backup");
  });
  after(() => home?.dispose());

  it("halts nothing up to the length that is looked for", async () => {
    for (const what of ["key", "id"]) await sendLong(home, what, MAX_INDEXED_BYTES);
    assert.equal((await home.run("put", "token", "alice", "1")).status, "COMMITTED");
    assert.doesNotMatch((await home.try("start")).stderr, /halted/);
  });

  it("is named by status with its block and sender, and commits at every committer after start", async () => {
    long = await sendLong(home, "key", MAX_INDEXED_BYTES + 1);
    await assertNamed(`a key of ${MAX_INDEXED_BYTES + 1} bytes in token`);
    await assertStartCures("ns_token");
    assert.deepEqual(
      (await valuesOf(long.key)).map(({ value }) => value),
      ["long", "long"],
    );
  });

  it("is cured the same way when it is the id", async () => {
    const { txId } = await sendLong(home, "id", 20_000);
    await assertNamed("an id of 20000 bytes");
    await assertStartCures("tx_status");
    assert.equal((await home.run("tx", txId)).status, "COMMITTED");
  });

  it("leaves tables that take longer ones, and still tell a conflict and a second use of an id", async () => {
    const { key } = await sendLong(home, "key", 100_000);
    const client = home.client();
    try {
      const create = (value) =>
        client.prepare([{ namespace: "token", writes: [{ key: "new", value, version: null }] }]);
      const [first, second] = await Promise.all(["a", "b"].map(create));
      await client.submit(first);
      await client.send(first);
      await assert.rejects(client.submit(second), /ABORTED_MVCC_CONFLICT/);
      assert.equal((await client.get("token", "new")).version, 0);
      assert.equal(String((await client.get("token", key)).value), "long");
    } finally {
      client.close();
    }
    await assertAgree();
  });

  it("is cured again in a committer that is restored to before it", async () => {
    await home.run("restore", "--party", 2, "--yes");
    assert.deepEqual(
      (await valuesOf(long.key)).map(({ value }) => value),
      ["long", "long"],
    );
    await assertAgree();
  });

  it("keeps its indexes through a backup, with pg_dump and without", async () => {
    await home.run("backup");
    await home.run("restore", "--yes");
    await home.run("stop", "p1-sidecar", "p1-coordinator", "p1-validator", "p1-query");
    const node = home.network().nodes.find(({ name }) => name === "p1-postgres");
    const database = await connectToNode(node);
    const indexes = async () =>
      (await database.query("SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1")).rows;
    try {
      const before = await indexes();
      assert.equal(before.filter(({ indexdef }) => /sha256|USING hash/.test(indexdef)).length, 4);
      const dump = join(home.root, "dump.sql");
      await postgresClient(node, {}).dump(dump);
      await dropCommittersObjects(database);
      await postgresClient(node, {}).load(dump);
      assert.deepEqual(await indexes(), before);
    } finally {
      await database.end();
    }
    await home.run("start");
    await assertAgree();
  });
});
