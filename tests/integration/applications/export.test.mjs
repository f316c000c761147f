import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { parseDocument } from "yaml";
import { findProgram } from "../../../dist/lib/os/programs/find.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import {
  assertLoadCommitted,
  committedIdIn,
  exampleNetwork,
  needsExampleApplication,
} from "../../support/applications.mjs";
import { needsDocker, onDocker, TestEngine } from "../../support/docker/engine.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { filesUnder, NO_CHANGES } from "../../support/inspect.mjs";
import { assertCommits } from "../../support/ledger.mjs";
import { needs, needsNetwork, ordering } from "../../support/requirements.mjs";

const PRIVATE_KEY = /-----BEGIN PRIVATE KEY-----[^-]+/g;

for (const runtime of ["process", "docker"]) {
  describe(`upstream's clients on ${runtime} (${ordering}), from nothing but an export${runtime === "docker" ? " @long" : ""}`, () => {
    let engine, home, application, network, stack, auditor;
    const folderOf = (client) => join(home.root, `export of ${client}`);
    const exportOf = (client, ...more) => home.run("export", folderOf(client), "--client", client, ...more);

    /** Runs a tool in a client's folder, with no way to the network's own files. */
    const start = (client, argv) =>
      home.spawn(["timeout", "300", ...argv], { cwd: folderOf(client), env: { FABRICX_HOME: "/nowhere" } });
    async function setLimit(client, ...args) {
      const { stdout, stderr } = await start(client, [application, "set", ...args]).done;
      return stdout + stderr;
    }

    before(async function () {
      await (runtime === "docker" ? needsDocker(this) : needsNetwork(this));
      await needs(this, "loadgen");
      application = await needsExampleApplication(this);
      engine = runtime === "docker" ? await TestEngine.create() : undefined;
      home = (engine?.serve(new Home()) ?? new Home()).withoutCheckpoints();
      const basePort = await freeBasePort();
      network = { ...exampleNetwork(), basePort };
      network.organisations.AuditMSP.clients.auditor.address = `127.0.0.1:${basePort + 5}`;
      network.namespaces.token = {};
      network = engine ? onDocker(network) : { ...network, runtime, ordering };
      stack = home.stack("limits", network);
      await home.up(stack);
    });
    after(async () => {
      auditor?.child.kill();
      await auditor?.done;
      await engine?.dispose();
      await home?.dispose();
    });

    it("writes one identity's keys and no other's, for its owner alone", async () => {
      const { client, warnings } = await exportOf("bank");
      assert.deepEqual([client, warnings], ["bank@BankMSP", []]);
      const paths = filesUnder(folderOf("bank"));
      const keysIn = (text) => text.replaceAll("\\n", "\n").match(PRIVATE_KEY) ?? [];
      const { identity } = home.network().credentials.namedClients.find(({ name }) => name === client);
      assert.deepEqual(
        new Set(paths.flatMap((path) => keysIn(fs.readFileSync(path, "latin1")))),
        new Set(keysIn(identity.signing.key + identity.tls.key)),
      );
      assert.deepEqual([...new Set(paths.map((path) => fs.statSync(path).mode & 0o777))], [0o600]);
    });

    it("gives the same files as a secret output", async () => {
      const output = async (...flags) =>
        JSON.parse((await home.try("pulumi", stack, "stack", "output", "--json", ...flags)).stdout).exports;
      assert.doesNotMatch(JSON.stringify(await output()), /connection\.json/);
      const written = (await exportOf("bank")).files.map((path) => [
        path,
        fs.readFileSync(join(folderOf("bank"), path), "base64"),
      ]);
      assert.deepEqual((await output("--show-secrets"))["bank@BankMSP"], Object.fromEntries(written));
    });

    it("commits from Fabric Smart Client with two organisations endorsing, and not with one", async () => {
      await exportOf("auditor");
      auditor = start("auditor", [application, "approve"]);
      assert.ok(await pollUntil(() => auditor.output.stdout.includes("Waiting"), 60_000), auditor.output.stderr);

      const txId = committedIdIn(await setLimit("bank", "alice", "700", "auditor@AuditMSP"));
      const { status, creatorMspId, namespaces } = await home.run("tx", txId);
      assert.deepEqual(
        [status, creatorMspId, namespaces[0].endorsers],
        ["COMMITTED", "BankMSP", ["AuditMSP", "BankMSP"]],
      );
      assert.match(await setLimit("bank", "alice", "9000", "auditor@AuditMSP"), /must be a number up to 1000/);
      assert.match(await setLimit("bank", "alice", "9000"), /transaction \w+ did not commit/);
      assert.equal((await home.run("get", "limits", "alice")).value, "700");
    });

    it("commits from loadgen, and again with another seed and limit", async () => {
      const config = parseDocument(fs.readFileSync(join(folderOf("bank"), "loadgen.yaml"), "utf8"));
      config.setIn(["load-profile", "seed"], 2);
      config.setIn(["limit", "transactions"], 450);
      fs.writeFileSync(join(folderOf("bank"), "again.yaml"), String(config));
      for (const file of ["loadgen.yaml", "again.yaml"]) {
        const { height } = await home.run("status");
        const { stderr } = await start("bank", [findProgram("loadgen"), "start", "--config", file]).done;
        await assertLoadCommitted(home, height, stderr);
      }
    });

    it("commits from connection.json, with a threshold key only when it is asked for", async () => {
      const connection = () => JSON.parse(fs.readFileSync(join(folderOf("bank"), "connection.json"), "utf8"));
      assert.deepEqual(connection().namespaceKeys, {});
      await assertCommits(home, connection(), "0");
      await exportOf("bank", "--namespace-key", "token");
      await assertCommits(home, connection(), "token");
      assert.equal((await home.run("put", "limits", "bob", "1")).status, "COMMITTED");
    });

    it("says what a client added later can do, and it is so @long", async () => {
      network.organisations.BankMSP.clients.late = { role: "peer" };
      const { limits, configTransactions, restarts } = await home.exits(2, "preview", home.stack("limits", network));
      assert.deepEqual([limits.map(({ subject }) => subject), restarts], [["late@BankMSP"], []]);
      assert.match(limits[0].text, /endorse with this library's client.*Fabric Smart Client/);
      const listed = [{ subject: "the channel", text: "lists the new certificates of late@BankMSP" }];
      assert.deepEqual(configTransactions, ordering === "arma" ? listed : []);
      await home.up(stack);

      assert.match((await exportOf("late")).warnings.join(), /late@BankMSP is newer than the genesis block/);
      await assertCommits(home, JSON.parse(fs.readFileSync(join(folderOf("late"), "connection.json"), "utf8")), "0");
      // A router knows the hash, and so takes the transaction. The committers do not.
      assert.match(await setLimit("late", "carol", "1"), /transaction \w+ did not commit/);
      committedIdIn(await setLimit("bank", "carol", "2", "auditor@AuditMSP"));
      assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
    });

    it("passes the audit, which finds each signer by its hash", async () => {
      const { findings, statuses } = await home.run("verify", "--state");
      assert.deepEqual(findings, []);
      assert.ok(statuses.COMMITTED > 200 && statuses.ABORTED_SIGNATURE_INVALID > 0, JSON.stringify(statuses));
    });
  });
}
