import assert from "node:assert/strict";
import * as fs from "node:fs";
import { delimiter, join } from "node:path";
import { Consensus, signerFrom } from "../../../dist/lib/ledger/consenters.js";
import { complaintEvent } from "../../../dist/lib/protocol/messages/consensus.js";
import { driverOf } from "../../../dist/lib/runtimes/nodes.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { assertShared, Consortium } from "../../support/consortium.mjs";
import { freeBasePort } from "../../support/home.mjs";
import { needsPrometheus, PrometheusApi, scrapedNodesOf } from "../../support/prometheus.mjs";
import { needs, needsNetwork } from "../../support/requirements.mjs";

describe("operating one part of a consortium @long", function () {
  this.timeout(600_000);
  let shared, one, two, prometheus;

  before(async function () {
    await needsNetwork(this, "arma");
    await needs(this, "restic");
    const programs = needsPrometheus(this);
    const basePort = await freeBasePort();
    shared = new Consortium({ runtime: "process", basePort, committers: 1, protect: true, namespaces: { token: {} } });
    [one, two] = [1, 2, 3, 4].map((id) => shared.add(`Party${id}MSP`));
    one.own = { monitoring: { intervalSeconds: 3, grafana: false } };
    fs.mkdirSync(join(one.home.root, "bin"));
    fs.symlinkSync(programs.prometheus, join(one.home.root, "bin/prometheus"));
    one.home.env.PATH += delimiter + join(one.home.root, "bin");
    two.more = { "fabric-x:backup": { repository: join(two.home.root, "backup") } };
    prometheus = new PrometheusApi(async (path) => (await fetch(`http://127.0.0.1:${basePort + 1}${path}`)).text());
    await shared.settle();
  });
  after(() => shared?.dispose());

  it("has its own nodes scraped by its own Prometheus", () =>
    prometheus.assertScrapes(scrapedNodesOf(one.home.network().manifest)));

  it("backs up a party with no committer, restores it over itself, and refuses a drill", async () => {
    await two.run("backup");
    await assertShared(one, [two]);
    assert.match((await two.home.exits(1, "drill")).error, /There is no drill here.*restore --dry-run/);
    assert.equal((await two.run("restore", "--dry-run")).restored, false);
    assert.equal((await two.run("restore", "--yes")).blocksLost, 0);
    assert.ok((await two.run("verify")).ok);
  });

  it("leaves a term whose primary cannot be replaced, with each supervisor complaining by itself", async () => {
    const consensus = new Consensus(one.home.network());
    const newest = async () => (await consensus.decisions())[0];
    const termNow = async () => (await newest()).shards[0].term;
    const complainAs = async ({ home }, term) => {
      const batcher = home.network().nodes.find(({ role }) => role === "batcher");
      const complaint = {
        shard: 1,
        term,
        configSequence: (await newest()).configSequence,
        partyId: batcher.partyId,
        reason: "a test",
      };
      consensus.notify([complaintEvent(complaint, signerFrom(await driverOf(batcher).installedFiles()))]);
    };
    try {
      const endangered = (Math.floor((await termNow()) / 4) + 1) * 4;
      for (let term; (term = await termNow()) < endangered;) {
        for (const team of [one, two]) await complainAs(team, term);
        assert.ok(await pollUntil(async () => (await termNow()) > term, 30_000, 100));
      }
      assert.ok(await pollUntil(async () => (await termNow()) > endangered, 60_000, 500));
    } finally {
      consensus.close();
    }
    await assertShared(two, [one]);
  });
});
