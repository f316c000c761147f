import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { get } from "node:https";
import { delimiter, join } from "node:path";
import pg from "pg";
import { dashboardOf } from "../../../dist/lib/node-config/monitors/dashboard.js";
import { alertRules } from "../../../dist/lib/node-config/monitors/rules.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { PASSWORD } from "../../support/backup.mjs";
import { databaseOptions } from "../../support/database.mjs";
import { FABRICX, freeBasePort, Home } from "../../support/home.mjs";
import { NO_CHANGES, processesIn } from "../../support/inspect.mjs";
import { needsPrometheus, PrometheusApi, scrapedNodesOf } from "../../support/prometheus.mjs";
import { needs, needsNetwork } from "../../support/requirements.mjs";

describe("a monitored Arma network", () => {
  let home, args, prometheus, promtool;
  const stack = (more) =>
    home.stack(
      "demo",
      { ...args, ...more },
      { "fabric-x:backup": { repository: join(home.root, "repository"), password: PASSWORD, continuous: true } },
    );
  const assertScrapesAll = () => prometheus.assertScrapes(scrapedNodesOf(home.network().manifest));

  before(async function () {
    await needsNetwork(this, "arma");
    await needs(this, "restic");
    const programs = needsPrometheus(this);
    home = new Home().withoutCheckpoints();
    promtool = programs.promtool;
    fs.mkdirSync(join(home.root, "bin"));
    fs.symlinkSync(programs.prometheus, join(home.root, "bin/prometheus"));
    home.env.PATH += delimiter + join(home.root, "bin");
    const basePort = await freeBasePort();
    args = {
      runtime: "process",
      basePort,
      committers: 1,
      namespaces: { token: {} },
      monitoring: { intervalSeconds: 3, grafana: false },
    };
    prometheus = new PrometheusApi(async (path) => (await fetch(`http://127.0.0.1:${basePort + 1}${path}`)).text());
    await home.up(stack());
  });
  after(() => home?.dispose());

  it("is scraped by a real Prometheus, with every target up, and has no change left", async () => {
    await assertScrapesAll();
    assert.deepEqual((await home.run("preview", stack(), "--refresh")).changes, NO_CHANGES);
  });

  it("shows its own metrics to no client without a certificate", async () => {
    const ca = home.network().manifest.organisations[0].tlsCaCert;
    const asked = new Promise((resolve, reject) =>
      get(`https://localhost:${args.basePort + 3}/metrics`, { ca }, resolve).on("error", reject),
    );
    await assert.rejects(asked, /certificate required|ECONNRESET|socket hang up/);
  });

  it("has every metric that the rules and the dashboard name, and an answer for every panel", async () => {
    await home.run("load", "token", "--count", 50, "--conflicts", 0.1);
    await home.run("backup");
    // A healer's counter begins with its first act.
    process.kill(home.pidOf("demo", "p1-query"), "SIGKILL");
    const panels = dashboardOf("demo").panels.map(({ targets }) => targets[0].expr.replace("$__rate_interval", "1m"));
    const all = [...panels, ...alertRules("demo", 26).groups[0].rules.map(({ expr }) => expr)].join(" ");
    // Prometheus makes ALERTS itself, once one fires.
    const names = new Set(all.match(/\w+(?={network=)/g).filter((name) => name !== "ALERTS"));
    assert.ok(names.size > 20);
    for (const name of names) await prometheus.until(`${name}{network="demo"}`);
    for (const expr of panels) await prometheus.until(expr);
    assert.deepEqual(await prometheus.query('ALERTS{alertname!="FabricXDiskFilling",alertstate="firing"}'), []);
  });

  it("serves true heights and counts by itself too, in a form that promtool accepts", async () => {
    const { url, end } = await home.serve("metrics");
    const text = await (await fetch(url)).text().finally(end);
    execFileSync(promtool, ["check", "metrics"], { input: text });
    const client = home.client();
    const valuesOf = (name) =>
      [...text.matchAll(new RegExp(`^${name}{.*} (.*)`, "gm"))].map(([, value]) => Number(value));
    let blocks = 0;
    let transactions = 0;
    for await (const block of client.blocks()) {
      blocks = blocks + 1;
      transactions = transactions + block.transactions.length;
    }
    client.close();
    assert.deepEqual(valuesOf("fabricx_ledger_height_blocks"), Array(5).fill(blocks));
    assert.deepEqual(["fabricx_ledger_transactions_total", "fabricx_quorum_margin"].flatMap(valuesOf), [
      transactions,
      1,
    ]);
    assert.deepEqual(valuesOf("fabricx_ledger_forked"), Array(5).fill(0));
    assert.equal(valuesOf("fabricx_disk_used_bytes").filter((bytes) => bytes > 10_000).length, 14);
  });

  it("fires an alert when a party stops, while status says what helps and --watch follows @long", async () => {
    const watching = home.spawn([process.execPath, FABRICX, "status", "--watch"]);
    const shows = (pattern) => pollUntil(() => pattern.test(watching.output.stdout), 20_000);
    try {
      assert.ok(await shows(/22 of 22 nodes run, and 1 party may fail/));
      await home.run("stop", "--party", 3);
      assert.ok(
        await shows(
          /^3 +Party3MSP +DOWN +DOWN +DOWN +DOWN +- +-$[^]*One more fault loses the quorum[^]*fabricx logs p3-router; fabricx start/m,
        ),
        watching.output.stdout,
      );
    } finally {
      watching.child.kill();
    }
    assert.equal((await watching.done).code, 0);
    await prometheus.until('ALERTS{alertname="FabricXQuorumAtRisk",alertstate="firing"}', 60_000);
    const down = await prometheus.query('ALERTS{alertname="FabricXNodeDown"}');
    assert.deepEqual(down.map(({ metric }) => metric.node).sort(), [
      "p3-assembler",
      "p3-batcher",
      "p3-consenter",
      "p3-router",
    ]);
    await home.run("start");
    await prometheus.until('absent(ALERTS{alertname=~"FabricX(QuorumAtRisk|NodeDown)"})');
  });

  it("finds by --probe a ledger that is stuck while every node answers @long", async () => {
    assert.equal(typeof (await home.run("status", "--probe")).probeMs, "number");
    const session = new pg.Client(databaseOptions(home, "demo", 1));
    await session.connect();
    await session.query("BEGIN; LOCK TABLE tx_status IN EXCLUSIVE MODE");
    const { troubles } = await home.exits(2, "status", "--probe").finally(() => session.end());
    assert.match(troubles[0].text, /The ledger is stuck/);
  });

  it("follows a change of parties with its targets, and keeps its samples @long", async () => {
    const parties = [1, 2, 3, 4, 5].map((partyId) => ({ committer: partyId === 1 }));
    const margins = async () => (await prometheus.query("fabricx_quorum_margin[1h]"))[0].values;
    const before = await margins();
    await home.up(stack({ parties, committers: undefined }));
    await assertScrapesAll();
    await prometheus.until("fabricx_ordering_parties == 5");
    assert.deepEqual((await margins()).slice(0, before.length), before);
  });

  it("leaves no monitor behind at destroy", async () => {
    await home.run("destroy", stack(), "--yes");
    assert.deepEqual(processesIn(home.root), []);
  });
});
