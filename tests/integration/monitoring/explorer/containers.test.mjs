import assert from "node:assert/strict";
import { PLATFORMS } from "../../../faults/platforms.mjs";
import { launchChromium, Tab } from "../../../support/browser.mjs";
import { needsDocker } from "../../../support/docker/engine.mjs";
import { Home } from "../../../support/home.mjs";
import { needsCluster } from "../../../support/kubernetes.mjs";
import { needs } from "../../../support/requirements.mjs";

const FROZEN = ["p1-consenter", "p1-coordinator", "p1-postgres"];

for (const [runtime, prepare] of Object.entries({ docker: needsDocker, kubernetes: needsCluster })) {
  describe(`the explorer in Chromium, on ${runtime} @long`, () => {
    const platform = new PLATFORMS[runtime]();
    let home, stack, browser, explorer, tab;

    before(async function () {
      await needs(this, "arma");
      await prepare(this);
      home = new Home().withoutCheckpoints();
      const placement = await platform.open(home);
      stack = home.stack("demo", { ...placement, parties: 1, healing: false, namespaces: { token: {} } });
      await home.up(stack);
      browser = await launchChromium(this, home);
      explorer = await home.serve("explorer");
      tab = await Tab.open(browser, explorer.url);
    });
    after(async () => {
      try {
        await tab?.close();
      } finally {
        await Promise.all([browser?.close(), explorer?.end()]);
        await platform.close();
        await home?.dispose();
      }
    });

    it("passes doctor, which tells the platform's version and compares its clock", async () => {
      const { findings } = await home.run("doctor", stack);
      const agrees = new RegExp(`^${runtime} v?\\d+\\.\\d+.* agrees with this machine`, "i");
      assert.ok(
        findings.some(({ text }) => agrees.test(text)),
        JSON.stringify(findings),
      );
    });

    it("shows the ledger, a key's history and why a transaction failed", async () => {
      await home.run("put", "token", "alice", "100");
      const winner = await home.run("put", "token", "alice", "90");
      const loser = await home.exits(1, "put", "token", "alice", "80", "--if-version", 0);
      assert.deepEqual(
        (await home.run("history", "token", "alice")).map(({ value }) => value),
        ["100", "90"],
      );
      await tab.visit("");
      await tab.page.locator(".tiles").getByText("all nodes answer").waitFor();
      assert.match(await tab.visit("blocks"), /1 failed/);
      assert.match(await tab.search("token"), /alice\s+1\s+90/);
      assert.match(await tab.follow("alice"), /1\s+100\s+90[^]*0\s+absent\s+100/);
      assert.match(
        await tab.search(loser.txId.slice(0, 12)),
        new RegExp(`version 0\\s+version 1\\s+${winner.txId.slice(0, 20)}`),
      );
      assert.match(await tab.visit("transactions"), /token\s+alice\s+1/);
      assert.match(await tab.visit("certificates"), /p1-consenter/);
    });

    it("names frozen nodes whose ports are not published, as status does", async () => {
      const nodes = home.network().nodes.filter(({ name }) => FROZEN.includes(name));
      const pids = await Promise.all(nodes.map((node) => platform.pidOf(node)));
      await tab.visit("");
      pids.forEach((pid) => process.kill(pid, "SIGSTOP"));
      try {
        const status = await home.exits(2, "status");
        const silent = status.nodes.filter(({ problem, role }) => problem && role !== "query");
        assert.deepEqual([status.available, silent.map(({ name }) => name).sort()], [false, FROZEN]);
        for (const name of FROZEN) await tab.page.locator(`[data-node="${name}"].bad`).waitFor();
        await tab.photograph(`${runtime}-frozen`);
      } finally {
        pids.forEach((pid) => process.kill(pid, "SIGCONT"));
      }
      await tab.page.locator(".tiles").getByText("all nodes answer").waitFor();
    });
  });
}
