import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { readConfigBlock } from "../../../dist/lib/channel/config-block.js";
import { latestConfigBlock } from "../../../dist/lib/manifest/store.js";
import { certificatesIn } from "../../../dist/lib/pki/certificates.js";
import { startLoad } from "../../support/changes/start-load.mjs";
import { assertShared, Consortium, NETWORK } from "../../support/consortium.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { canMakeMachines } from "../../support/machine.mjs";
import { needsNetwork, skipFor } from "../../support/requirements.mjs";

const msp = (partyId) => `Party${partyId}MSP`;

describe("changing a consortium's network @long", function () {
  this.timeout(900_000);
  this.bail(true);
  let shared, load, one, two, three, four, parties;
  const channelOf = ({ home }) => readConfigBlock(latestConfigBlock(home.network().folder)).spec;
  const pidsOf = ({ home }) => home.network().nodes.map(({ name }) => home.pidOf(NETWORK, name));
  const isProposal = (name) => /^[0-9a-f]{32}\./.test(name);

  before(async function () {
    await needsNetwork(this, "arma");
    if (!canMakeMachines()) skipFor(this, "right to make a network namespace");
    const args = { runtime: "process", basePort: await freeBasePort(), committers: 2, namespaces: { token: {} } };
    shared = new Consortium(args);
    parties = [1, 2, 3, 4].map((id) => shared.add(msp(id)));
    [one, two, three, four] = parties;
    await shared.settle();
  });

  after(async () => {
    load?.end();
    await shared?.dispose();
  });

  it("lets a party with no committer use the others'", () => assertShared(four, parties));

  it("ends two proposals at once, without the organisation that never answers", async () => {
    one.own = { batching: { timeoutMs: 80 } };
    two.own = three.own = { consensus: { proposalIntervalMs: 70 } };
    await one.waitsFor(msp(2), msp(3), msp(4));
    await two.waitsFor(msp(1), msp(3), msp(4));
    await three.waitsFor(msp(1), msp(4));
    const open = await four.run("proposals");
    const signersOf = (line) => open.find(({ changes }) => changes.join() === line).signedBy;
    assert.deepEqual(signersOf("changes batching.timeoutMs from 50 to 80"), [msp(1)]);
    assert.deepEqual(signersOf("changes consensus.proposalIntervalMs from 50 to 70"), [msp(2), msp(3)]);
    const loser = open.find(({ signedBy }) => signedBy.length === 1);
    const kept = shared
      .files()
      .filter((name) => name.startsWith(loser.id))
      .map((name) => [name, fs.readFileSync(join(shared.folder, name))]);

    one.own = two.own;
    assert.match((await one.preview()).proposals[0].text, /is sent, signed by Party1MSP, Party2MSP, Party3MSP/);
    await one.waitsFor();
    assert.deepEqual(shared.files().filter(isProposal), []);
    assert.equal(channelOf(one).consensus.proposalIntervalMs, 70);

    // A slow clone pushes the other proposal back.
    for (const [name, bytes] of kept) fs.writeFileSync(join(shared.folder, name), bytes);
    assert.deepEqual(
      (await two.run("proposals")).map(({ id, state }) => [id, state]),
      [[loser.id, "stale"]],
    );
    Object.assign(shared.args, one.own);
    for (const team of parties) team.own = {};
    await shared.settle();
    assert.deepEqual(shared.files().filter(isProposal), []);
    assert.equal(channelOf(four).batching.timeoutMs, 50);
  });

  it("takes a signature back when the arguments no longer ask for the change", async () => {
    one.own = { batching: { timeoutMs: 90 } };
    await one.waitsFor(msp(2), msp(3), msp(4));
    assert.equal(shared.files().filter(isProposal).length, 2);
    one.own = {};
    await one.waitsFor();
    assert.deepEqual(shared.files().filter(isProposal), []);
  });

  it("changes a policy with a signature from a machine that has no network", async () => {
    const policy = "OR('Party1MSP.member', 'Party2MSP.member', 'Party4MSP.member')";
    shared.args.namespaces = { token: { policy } };
    await one.up();
    await two.waitsFor(msp(3), msp(4));
    const [{ id, file }] = await one.run("proposals");

    const offline = new Home();
    try {
      offline.prefix = ["unshare", "--net"];
      await four.run("export", join(offline.root, "admin"), "--client", "admin");
      fs.copyFileSync(file, join(offline.root, "proposal"));
      const signed = await offline.run("sign", "proposal", "--msp", "admin/msp", "--organisation", msp(4));
      assert.deepEqual([signed.id, signed.changes], [id, [`changes the policy of namespace token to ${policy}`]]);
      fs.copyFileSync(signed.file, join(shared.folder, `${id}.${msp(4)}.sig`));
    } finally {
      await offline.dispose();
    }
    assert.equal((await one.run("proposals"))[0].state, "complete");
    await one.waitsFor();
    await shared.settle();
    await assertShared(four, parties);
    assert.equal((await three.home.try("put", "token", "key", "value")).code, 1);
  });

  it("keeps a node's old keys until the channel has the new, and renews two parties one after the other", async () => {
    // Not earlier, since a new policy aborts the writes that are under way.
    load = startLoad(two.home);
    const before = [three, four].map(pidsOf);
    shared.args.keyGenerations = { "p3-consenter": 2, "p4-batcher": 2 };
    assert.deepEqual((await three.preview()).restarts, []);
    await three.waitsFor(msp(1), msp(2), msp(4));
    await four.waitsFor(msp(1), msp(2), msp(3));
    assert.deepEqual([three, four].map(pidsOf), before);

    // The third signature takes party 3 out, until its own stack has restarted the consenter.
    await one.up();
    await two.up();
    await four.up();
    const { stderr, waitingFor } = await one.up();
    assert.match(stderr, /party 4 has its signatures, but party 3 must work first/);
    assert.deepEqual(waitingFor, [msp(3)]);
    await assertShared(one, [two]);

    assert.deepEqual(
      (await three.preview()).restarts.map(({ node }) => node),
      ["p3-consenter"],
    );
    await shared.settle([three, four, one, two]);
    assert.notDeepEqual(pidsOf(four), before[1]);
    assert.equal((await one.run("status")).quorum.working, 4);
    await load.ask("report");
  });

  it("lets two organisations restart at the same moment, one after the other", async () => {
    shared.args.settings = { consenter: { logLevel: "warn" }, router: { logLevel: "warn" } };
    const results = await Promise.all([three.waitsFor(), four.waitsFor()]);

    const client = one.home.client();
    try {
      const turns = [];
      for await (const { transactions } of client.blocks()) {
        turns.push(
          ...transactions.filter(
            ({ txId, status }) => txId.startsWith("fabricx-turn-") && status !== "REJECTED_DUPLICATE_TX_ID",
          ),
        );
      }
      const last = turns
        .slice(-4)
        .map(({ txId, creatorMspId }) => `${creatorMspId} ${txId.endsWith("-end") ? "ends" : "begins"}`);
      const [first, second] = last[0].startsWith(msp(3)) ? [msp(3), msp(4)] : [msp(4), msp(3)];
      assert.deepEqual(
        last,
        [`${first} begins`, `${first} ends`, `${second} begins`, `${second} ends`],
        results.map(({ stderr }) => stderr).join("\n"),
      );
    } finally {
      client.close();
    }
  });

  it("refuses a restart while another party is down, and touches nothing", async () => {
    await four.run("stop");
    const before = pidsOf(one);
    const { troubles } = await one.home.exits(2, "status");
    assert.ok(troubles.some(({ text }) => text === "Party 4 does not answer. Party4MSP runs it."));
    await one.isRefused("up", /Restarting party 1 would cost the quorum while party 4 \(Party4MSP\) is down/);
    assert.deepEqual(pidsOf(one), before);
    await four.run("start");
    await shared.settle();
    await load.ask("report");
  });

  it("rotates a CA in three steps, which the others approve by naming it", async () => {
    const step = (cas, issuer) => ({ organisations: { [msp(1)]: { cas, issuer } } });
    one.own = step({ default: {}, next: {} }, "default");
    await one.waitsFor(msp(2), msp(3), msp(4));
    assert.match((await two.waitsFor()).stderr, /To approve, list those names in organisations.Party1MSP.cas/);
    one.own = step({ default: {}, next: {} }, "next");
    await one.isRefused("preview", /The channel does not trust the CA that issues for Party1MSP/);

    one.own = {};
    for (const [cas, issuer] of [
      [{ default: {}, next: {} }, "default"],
      [{ default: {}, next: {} }, "next"],
      [{ next: {} }, "next"],
    ]) {
      Object.assign(shared.args, step(cas, issuer));
      await shared.settle();
    }
    const { caCert } = channelOf(two).organisations.find(({ mspId }) => mspId === msp(1));
    assert.equal(certificatesIn(caCert).length, 1);
    // The committers know only the first CA, whose admin the stack has kept for this.
    for (const team of [one, two, three]) team.own = { namespaces: { ...shared.args.namespaces, later: {} } };
    await shared.settle([two, three, one]);
    assert.ok((await four.namespaces()).includes("later"));
    await assertShared(one, parties);
    await load.ask("stop");
  });
});
