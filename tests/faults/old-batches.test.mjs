import assert from "node:assert/strict";
import { Consensus } from "../../dist/lib/ledger/consenters.js";
import { Supervisor } from "../../dist/lib/runtimes/process/supervisor.js";
import { pollUntil } from "../../dist/lib/util/wait.js";
import { refusedTermsIn } from "../../dist/lib/workarounds/old-batches.js";
import { passLeadOn } from "../../dist/lib/workarounds/pass-lead.js";
import { freeBasePort, Home } from "../support/home.mjs";
import { needsNetwork } from "../support/requirements.mjs";

/** Of four parties with ids 2 to 5, party 4 leads the first shard in the terms that leave this remainder. */
const PARTY_4_LEADS = 1;

describe("a new party's batcher, and batches from a client that has left @long", () => {
  let home, consensus;
  const newest = async () => (await consensus.decisions())[0];
  const isRefused = async () => refusedTermsIn(await newest(), home.network().nodes).length > 0;
  const connect = () => {
    consensus?.close();
    consensus = new Consensus(home.network());
  };
  const passOn = async () =>
    assert.deepEqual(await passLeadOn(consensus, home.network().nodes, "a test", ({ shards }) => shards), [1]);

  async function letParty4Lead() {
    while ((await newest()).shards[0].term % 4 !== PARTY_4_LEADS) await passOn();
  }

  before(async function () {
    await needsNetwork(this, "arma");
    home = new Home().withoutCheckpoints();
    const args = { runtime: "process", basePort: await freeBasePort(), namespaces: { token: {} } };
    const stackOf = (...ids) =>
      home.stack("demo", { ...args, parties: ids.map((partyId) => ({ partyId, committer: partyId === 2 })) });
    await home.up(stackOf(1, 2, 3, 4));
    connect();
    // The lead goes from party 2 to 4, which batches a write of party 1's client, and on before party 5 comes.
    await passOn();
    await passOn();
    await home.run("put", "token", "old", "value");
    await passOn();
    await home.up(stackOf(2, 3, 4, 5));
    connect();
  });
  after(() => {
    consensus?.close();
    return home?.dispose();
  });

  it("is freed by start, which believes only its own batchers", async () => {
    await new Supervisor(home.network().folder).stop();
    await letParty4Lead();
    assert.ok(await pollUntil(isRefused, 30_000, 100));
    const others = home.network().nodes.filter(({ partyId }) => partyId !== 5);
    assert.deepEqual(refusedTermsIn(await newest(), others), []);
    assert.match((await home.try("start")).stderr, /refused old batches of the primary of shard 1/);
    await home.run("put", "token", "key", "value");
    assert.equal(await isRefused(), false);
  });

  it("is freed by the healer", async () => {
    await new Supervisor(home.network().folder).stop();
    await letParty4Lead();
    assert.ok(await pollUntil(isRefused, 30_000, 100));
    new Supervisor(home.network().folder).start();
    const isHealed = async () =>
      JSON.parse((await home.try("status", "--json")).stdout).healing.acts.some(({ fault }) => fault === "old-batches");
    assert.ok(await pollUntil(isHealed, 60_000, 1000));
    assert.equal(await isRefused(), false);
    await home.run("put", "token", "key", "again");
  });
});
