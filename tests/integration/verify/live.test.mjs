import assert from "node:assert/strict";
import { join } from "node:path";
import { verifyLedger } from "../../../dist/lib/client/index.js";
import { driverOf } from "../../../dist/lib/runtimes/nodes.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { databaseOptions, queryDatabase } from "../../support/database.mjs";
import { needs, needsNetwork } from "../../support/requirements.mjs";
import { BusyNetwork } from "../../support/verify/busy-network.mjs";
import { placesOf } from "../../support/verify/recorded.mjs";

for (const ordering of ["arma", "dev"]) {
  describe(`verify on a live network with ${ordering} ordering`, () => {
    let busy, forkBlock;
    const verify = (options) => verifyLedger({ network: busy.network, ...options });
    const sql = (text) => queryDatabase(databaseOptions(busy.home, "audited", 2), text);
    const driver = (name) => driverOf(busy.network.nodes.find((node) => node.name === name));
    async function startAlone(name) {
      await driver(name).start();
      assert.ok(await pollUntil(() => driver(name).isListening(), 30_000), `${name} did not start`);
    }

    before(async function () {
      await needsNetwork(this, ordering);
      busy = new BusyNetwork();
      await busy.up(ordering);
    });
    after(() => busy?.home.dispose());

    it("passes every node and database, with the manifest's genesis block", async () => {
      await busy.put("token", "alice", "100");
      const report = await busy.home.run("verify", "--state");
      assert.deepEqual(report.findings, []);
      assert.deepEqual(report.genesis, { hash: busy.network.manifest.genesisHash, from: "manifest" });
      const assemblers = ordering === "arma" ? [1, 2, 3, 4] : [1];
      assert.deepEqual(
        report.copies.map(({ node }) => node),
        [...assemblers.map((party) => `p${party}-assembler`), "p1-sidecar", "p2-sidecar"],
      );
      // Five namespaces, the config and one key.
      assert.deepEqual(
        report.databases,
        [1, 2].map((party) => ({ node: `p${party}-postgres`, rows: 7 })),
      );
    });

    it("works from a connection alone, and says that nothing vouches for its genesis block", async () => {
      const { findings, genesis } = await verifyLedger({ network: busy.network.connection });
      assert.deepEqual([findings, genesis.from], [[], "data"]);
    });

    if (ordering === "dev") return;

    it("gives odd and mutated transactions the statuses that the committer gave @long", async () => {
      await busy.sendOddTransactions(600);
      const { findings, statuses } = await verify({ state: true });
      assert.deepEqual(findings, []);
      assert.equal(Object.keys(statuses).length, 16);
    });

    it("leaves an index of those transactions that has the database's keys, values and versions @long", async () => {
      for (const { name } of await busy.home.run("namespaces")) {
        const listed = await busy.home.run("keys", name, "--values");
        const hexOf = (entry, field) =>
          Buffer.from(entry[field] ?? Buffer.from(entry[`${field}Base64`], "base64")).toString("hex");
        const rows = listed.map((entry) => `${hexOf(entry, "key")} ${hexOf(entry, "value")} ${entry.version}`);
        const line = "encode(key, 'hex') || ' ' || encode(coalesce(value, ''), 'hex') || ' ' || version";
        const stored = await sql(`SELECT ${line} AS line FROM ns_${name} ORDER BY key`);
        assert.deepEqual(
          rows,
          stored.map((row) => row.line),
          name,
        );
      }
    });

    it("stays right about state, and resumes, while upstream's load generator writes @long", async function () {
      await needs(this, "loadgen");
      const checkpoint = join(busy.home.root, "under-load.checkpoint");
      const enough = new AbortController();
      let isLoading = true;
      const loading = busy.load(12_000, 120, enough.signal).finally(() => (isLoading = false));
      try {
        for (let busyAudits = 0; busyAudits < 3;) {
          assert.ok(isLoading, `the load ended after ${busyAudits} audits that saw it`);
          const before = await busy.using((client) => client.height());
          const { findings, height, databases } = await verify({ state: true, checkpoint });
          assert.deepEqual([findings, databases.length], [[], 2]);
          if (height > before) busyAudits++;
        }
      } finally {
        enough.abort();
        await loading;
      }
      await busy.put("token", "after-load", "1");
      const { findings, resumedFrom } = await verify({ state: true, checkpoint });
      assert.deepEqual([findings, resumedFrom > 0], [[], true]);
    });

    it("finds each row that was edited, added or removed, at the block that wrote it @long", async () => {
      const edited = await busy.put("token", "edited", "5");
      const bumped = await busy.put("token", "bumped", "5");
      const removed = await busy.put("token", "removed\u001b[2J", "5");
      await sql(`
        CREATE TABLE kept_rows AS TABLE ns_token;
        CREATE TABLE kept_ids AS TABLE tx_status;
        UPDATE ns_token SET value = '5000' WHERE key = 'edited';
        UPDATE ns_token SET version = 7 WHERE key = 'bumped';
        DELETE FROM ns_token WHERE key LIKE 'removed%';
        INSERT INTO ns_token VALUES ('mallory', '1000000', 0);
        UPDATE tx_status SET status = 1 WHERE tx_id = 'wrong-key';
        ALTER TABLE ns_accounts RENAME TO "ns_x""; DROP TABLE ns_token; --"`);
      try {
        const { findings } = await busy.home.exits(1, "verify", "--state");
        const { blockNumber, index } = await busy.using((client) => client.transaction("wrong-key"));
        const at = `at ${blockNumber}/${index}`;
        assert.deepEqual(new Set(findings.map(({ node, kind }) => `${node} ${kind}`)), new Set(["p2-postgres state"]));
        assert.deepEqual(
          findings.map(({ block, problem }) => [block, problem]),
          [
            [
              blockNumber,
              `row "wrong-key" of tx_status was edited: it says COMMITTED ${at}, and replay gives ABORTED_SIGNATURE_INVALID ${at}`,
            ],
            [edited, 'row "edited" of ns_token was edited: its value is not the one that this block wrote'],
            [bumped, 'row "bumped" of ns_token was edited: it is at version 7, and replay gives 0'],
            [removed, 'row "removed\\u001b[2J" of ns_token was removed'],
            [null, "table ns_accounts was removed"],
            [null, 'table ns_x\\"; DROP TABLE ns_token; -- was added: the ledger has no such namespace'],
            [null, 'row "mallory" of ns_token was added: no transaction wrote it'],
          ],
        );
      } finally {
        await sql(`
          TRUNCATE ns_token, tx_status;
          INSERT INTO ns_token TABLE kept_rows;
          INSERT INTO tx_status TABLE kept_ids;
          ALTER TABLE "ns_x""; DROP TABLE ns_token; --" RENAME TO ns_accounts`);
      }
    });

    it("calls a committer that lags behind, and still compares its database @long", async () => {
      await driver("p2-coordinator").stop();
      await busy.using((client) => client.put("token", "edited", "6"), 1);
      const report = await verify({ state: true });
      assert.deepEqual(report.findings, []);
      assert.equal(report.copies.find(({ node }) => node === "p2-sidecar").verdict, "behind");
      assert.equal(report.databases.length, 2);
    });

    it("never calls a node fine that it could not read @long", async () => {
      await Promise.all(["p3-assembler", "p2-postgres"].map((name) => driver(name).stop()));
      assert.deepEqual(placesOf(await busy.home.exits(1, "verify", "--state")), [
        ["p3-assembler", null, "unreadable"],
        ["p2-postgres", null, "unreadable"],
      ]);
    });

    it("names the block where a node forked, and the side that has the quorum @long", async () => {
      forkBlock = await busy.fork();
      await driver("p4-assembler").stop();
      busy.restoreData("abandoned", ["p4-assembler"]);
      await startAlone("p4-assembler");
      const report = await verify({ quick: true });
      assert.deepEqual(placesOf(report), [["p4-assembler", forkBlock, "fork"]]);
      assert.match(report.findings[0].problem, /p1-assembler, p2-assembler, p3-assembler.*Their side has the quorum/);
    });

    it("audits the folders of a stopped network, and takes only assemblers and sidecars from them @long", async () => {
      await busy.home.run("stop");
      const { copies, genesis } = await busy.home.exits(1, "verify", "--blocks", join(busy.network.folder, "nodes"));
      assert.equal(genesis.from, "manifest");
      assert.deepEqual(
        copies.map(({ node, verdict }) => `${node.split("/").at(-1)} ${verdict}`),
        [
          "p1-assembler level",
          "p1-sidecar level",
          "p2-assembler level",
          "p2-sidecar level",
          "p3-assembler level",
          "p4-assembler forked",
        ],
      );
    });

    it("finds that the ordering service was set back behind its committers @long", async () => {
      const namesOf = (wanted) => busy.network.nodes.filter(({ role }) => role === wanted).map(({ name }) => name);
      busy.restoreData("common", namesOf("assembler"));
      await Promise.all([...namesOf("assembler"), ...namesOf("sidecar")].map(startAlone));
      assert.deepEqual(
        placesOf(await verify({ quick: true })),
        namesOf("sidecar").map((name) => [name, forkBlock, "fork"]),
      );
    });
  });
}
