import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createPrivateKey, createPublicKey } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { exportedResources } from "../../../dist/scripts/deploy/exported-state.js";
import { findProgram } from "../../../dist/lib/os/programs/find.js";
import { startLoad } from "../../support/changes/start-load.mjs";
import { assertShared, Consortium, NETWORK } from "../../support/consortium.mjs";
import { needsDocker, TestEngine } from "../../support/docker/engine.mjs";
import { stopProcessesOf } from "../../support/home.mjs";
import { filesUnder } from "../../support/inspect.mjs";
import { Machine } from "../../support/machine.mjs";
import { needs } from "../../support/requirements.mjs";

const NAMES = ["BankMSP", "ClearingMSP", "DockMSP", "ExchangeMSP", "FundMSP"];
const addressOf = (partyId) => `10.77.0.${partyId}`;
const partyOf = (partyId) => ({
  partyId,
  mspId: NAMES[partyId - 1],
  host: addressOf(partyId),
  runtime: partyId === 3 ? "docker" : "process",
});

/** The public half of each PEM private key in a text, whether it is plain, in JSON or in base64. */
function privateKeysIn(text) {
  const decoded = (text.match(/[A-Za-z0-9+/]{200,}/g) ?? []).map((each) =>
    Buffer.from(each, "base64").toString("latin1"),
  );
  const blocks = [text, ...decoded].flatMap(
    (each) =>
      each.replace(/\\+n/g, "\n").match(/-----BEGIN [A-Z ]*PRIVATE KEY-----[^-]+-----END [A-Z ]*PRIVATE KEY-----/g) ??
      [],
  );
  return [...new Set(blocks)].map((pem) =>
    createPublicKey(createPrivateKey(pem)).export({ type: "spki", format: "der" }).toString("hex"),
  );
}

const keysUnder = (folder) =>
  filesUnder(folder)
    .filter((path) => fs.lstatSync(path, { throwIfNoEntry: false })?.isFile() && !/\/(pg_wal|base)\//.test(path))
    .flatMap((path) => privateKeysIn(fs.readFileSync(path, "latin1")));

describe("a consortium of separate stacks, each on a machine of its own @long", function () {
  this.timeout(900_000);
  this.bail(true);
  const machines = [];
  let shared, engine, load, bank, clearing, dock, exchange, fund, founders;
  const backupOf = ({ home }) => join(home.root, "backup");

  before(async function () {
    await needsDocker(this);
    await needs(this, "arma", "restic");
    shared = new Consortium({ parties: [1, 2, 3, 4].map(partyOf), namespaces: { token: {} } });
    const hub = await Machine.create();
    machines.push(hub);
    for (const [index, mspId] of NAMES.entries()) {
      const team = shared.add(mspId);
      team.home.env.RESTIC_PASSWORD = `the password of ${mspId}`;
      team.more = { "fabric-x:backup": { repository: backupOf(team) } };
      if (mspId === "DockMSP") {
        engine = await TestEngine.create({}, { setUp: (machine) => machine.plugInto(hub, addressOf(3)) });
        engine.serve(team.home);
      } else {
        machines.push(await Machine.create());
        await machines.at(-1).plugInto(hub, addressOf(index + 1));
        team.home.prefix = machines.at(-1).prefix;
      }
    }
    [bank, clearing, dock, exchange, fund] = shared.teams;
    founders = [bank, clearing, dock, exchange];
  });

  afterEach(async function () {
    if (this.currentTest.state === "failed") console.log(await shared.condition());
  });

  after(async () => {
    load?.end();
    await shared?.dispose();
    await engine?.dispose();
    for (const machine of machines) await machine.dispose();
  });

  it("publishes a public file and waits, with no node started", async () => {
    await dock.waitsFor("BankMSP", "ClearingMSP", "ExchangeMSP");
    const { genesisHash } = await exchange.waitsFor("BankMSP", "ClearingMSP");
    assert.equal(genesisHash, null);
    assert.deepEqual(shared.files(), ["DockMSP.member.json", "ExchangeMSP.member.json"]);
    assert.deepEqual(
      (await engine.containers()).filter(({ State }) => State.Running),
      [],
    );
    assert.match((await exchange.home.exits(1, "status")).error, /is not founded yet/);
    assert.deepEqual((await exchange.preview()).changes, { create: 0, update: 0, replace: 0, delete: 0 });
  });

  it("is founded by each stack alone, with one genesis block, and commits", async () => {
    await bank.waitsFor("ClearingMSP");
    const hashes = [];
    for (const team of [clearing, dock, bank, exchange]) {
      // Each must compute the block, and not take it from the first.
      fs.rmSync(join(shared.folder, "genesis.block"), { force: true });
      hashes.push((await team.up()).genesisHash);
    }
    assert.match(hashes[0], /^[0-9a-f]{64}$/);
    assert.equal(new Set(hashes).size, 1);
    await shared.settle(founders);
    await assertShared(dock, founders);
    await assertShared(bank, founders);
    for (const [index, team] of founders.entries()) {
      assert.deepEqual([...new Set(team.home.network().nodes.map(({ partyId }) => partyId))], [index + 1]);
    }
  });

  it("is watched and audited with one organisation's keys", async () => {
    for (const team of [bank, dock]) {
      const { quorum, peers, troubles } = await team.run("status", "--probe");
      assert.deepEqual(quorum, { parties: 4, needed: 3, working: 4, margin: 1 });
      assert.deepEqual(
        peers.map(({ working }) => working),
        [true, true, true],
      );
      assert.deepEqual(
        troubles.filter(({ severity }) => severity === "fault"),
        [],
      );
      const { ok, copies } = await team.run("verify", "--state");
      assert.ok(ok);
      assert.equal(copies.length, 5);
      assert.ok((await team.run("certs")).some(({ node, use }) => node === "ExchangeMSP" && use === "ca"));
    }
  });

  it("holds a namespace that two of four want, and makes it with the third", async () => {
    const namespaces = { token: {}, bonds: { policy: "OR('BankMSP.member', 'DockMSP.member')" } };
    for (const team of [bank, clearing]) team.own = { namespaces };
    const [remark] = (await bank.preview()).proposals;
    assert.match(
      remark.text,
      /creates namespace bonds.*is signed by BankMSP, and waits for ClearingMSP, DockMSP, ExchangeMSP/,
    );
    await bank.waitsFor("ClearingMSP", "DockMSP", "ExchangeMSP");
    await clearing.waitsFor("DockMSP", "ExchangeMSP");
    // It does not ask for the namespace, so it does not sign.
    await exchange.waitsFor();
    const [proposal, ...others] = await dock.run("proposals");
    assert.deepEqual(others, []);
    assert.equal(proposal.id, remark.subject);
    assert.deepEqual(
      [proposal.signedBy, proposal.missing],
      [
        ["BankMSP", "ClearingMSP"],
        ["DockMSP", "ExchangeMSP"],
      ],
    );
    assert.deepEqual(await bank.namespaces(), ["token"]);

    shared.args.namespaces = namespaces;
    await dock.waitsFor();
    assert.deepEqual(await dock.run("proposals"), []);
    await assertShared(dock, founders, "bonds");
    await shared.settle(founders);
  });

  it("takes a fifth organisation in under load", async () => {
    await exchange.run("backup");
    load = startLoad(clearing.home);
    shared.args.parties = [1, 2, 3, 4, 5].map(partyOf);
    await fund.waitsFor("BankMSP", "ClearingMSP", "DockMSP", "ExchangeMSP");
    await bank.waitsFor("ClearingMSP", "DockMSP", "ExchangeMSP");
    const [{ changes }] = await exchange.run("proposals");
    assert.ok(
      changes.some((line) => line.startsWith("adds party 5: of FundMSP, at 10.77.0.5:")),
      changes.join("\n"),
    );
    assert.ok(!changes.some((line) => line.includes("WARNING")), changes.join("\n"));
    await shared.settle();
    await assertShared(clearing, shared.teams);
    assert.deepEqual((await fund.run("status")).quorum, { parties: 5, needed: 4, working: 5, margin: 1 });
    assert.ok((await load.ask("report")).writes > 0);
  });

  it("lets a founder leave under load", async () => {
    const staying = [clearing, dock, exchange, fund];
    shared.args.parties = [2, 3, 4, 5].map(partyOf);
    shared.args.namespaces = { token: {} };
    for (const team of shared.teams) team.own = {};
    await bank.isRefused("up", /If it leaves/);
    await shared.settle(staying);
    await assertShared(clearing, staying);
    assert.deepEqual((await dock.run("status")).quorum, { parties: 4, needed: 3, working: 4, margin: 1 });
    assert.equal((await bank.home.try("put", "token", "late", "1", "--timeout", "5")).code, 1);
    const { writes } = await load.ask("report");
    console.log(`      ${writes} writes, each there once`);
  });

  it("brings back an organisation that has lost everything, from a backup older than both changes", async () => {
    await stopProcessesOf(exchange.home.path);
    fs.rmSync(exchange.home.path, { recursive: true });
    await assertShared(clearing, [dock]);
    const { scope, blocksLost } = await exchange.run("restore", "--repository", backupOf(exchange), "--yes");
    assert.deepEqual([scope, blocksLost], ["organisation", 0]);
    await exchange.waitsFor();
    await assertShared(exchange, [clearing, exchange, fund]);
    const { writes } = await load.ask("stop");
    console.log(`      ${writes} writes, each there once`);

    // With another party stopped, nothing is ordered without the one that came back.
    await fund.run("stop");
    await assertShared(clearing, [exchange]);
    await fund.run("start");
    assert.ok((await exchange.run("verify", "--state")).ok);
  });

  it("keeps every private key with its owner", async () => {
    const owners = new Map();
    for (const team of shared.teams) {
      const { home, mspId } = team;
      if (team !== bank) await team.run("backup");
      const unpacked = join(home.root, "unpacked");
      if (team !== bank)
        execFileSync(
          findProgram("restic"),
          ["--no-cache", "-r", backupOf(team), "restore", "latest", "--target", unpacked],
          { env: home.env },
        );
      const { stdout } = await home.try("pulumi", team.stack, "stack", "export", "--show-secrets");
      const inState = privateKeysIn(JSON.stringify(exportedResources(JSON.parse(stdout))));
      const onDisk = [home.root, ...(team === dock ? [join(engine.machine.folder, "data", "volumes")] : [])].flatMap(
        keysUnder,
      );
      // Two CAs, an admin, a client and ten nodes, with two keys each but for the CAs.
      assert.ok(new Set(inState).size >= 26, `${mspId} has ${new Set(inState).size} keys in its state`);
      assert.ok(new Set(onDisk).size >= 18, `${mspId} has ${new Set(onDisk).size} keys on disk`);
      for (const key of [...inState, ...onDisk]) {
        assert.equal(owners.get(key) ?? mspId, mspId, `${mspId} holds a key that ${owners.get(key)} holds`);
        owners.set(key, mspId);
      }
      const stateFile = filesUnder(home.path).find((path) => path.endsWith(`stacks/fabric-x/${NETWORK}.json`));
      assert.deepEqual(privateKeysIn(fs.readFileSync(stateFile, "latin1")), []);
    }
    assert.deepEqual(keysUnder(shared.folder), []);
    assert.equal(
      new Set(shared.teams.map(({ home }) => fs.readFileSync(join(home.path, "passphrase"), "utf8"))).size,
      5,
    );
  });

  it("refuses to restore, or to start empty, when the others have lost everything too", async () => {
    await Promise.all([clearing, fund].map(({ home }) => stopProcessesOf(home.path)));
    const { error } = await exchange.home.exits(1, "restore", "--yes");
    assert.match(error, /1 other parties are ordering, and it takes 3.*another instant.*fork/s);
    assert.ok((await exchange.home.exits(2, "status")).nodes.every(({ running }) => running));
    fs.rmSync(join(fund.home.nodeFolder(NETWORK, "p5-consenter"), "data"), { recursive: true });
    await fund.isRefused("up", /could begin a second ledger/);
  });
});
