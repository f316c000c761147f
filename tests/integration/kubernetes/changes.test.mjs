import assert from "node:assert/strict";
import { withoutCures } from "../../support/changes/cures.mjs";
import { startLoad } from "../../support/changes/start-load.mjs";
import { Home } from "../../support/home.mjs";
import { changedKeys, NO_CHANGES } from "../../support/inspect.mjs";
import { needsCluster, TestCluster } from "../../support/kubernetes.mjs";
import { podsOf } from "../../support/kubernetes/support.mjs";
import { needs } from "../../support/requirements.mjs";

describe("changing a live network on Kubernetes, under load @long", function () {
  // Room for `up` to restart hung consenters, as it often must while 26 pods share 2 cores.
  this.timeout(900_000);
  let cluster, home, load, stack;
  const partiesOf = (...ids) => ids.map((partyId) => ({ partyId, committer: partyId === 2 }));
  let args = { runtime: "kubernetes", parties: partiesOf(1, 2, 3, 4), namespaces: { token: {} } };

  /** Gives the config transactions that the preview named, and the nodes that restarted. */
  async function change(edit) {
    stack = home.stack("demo", (args = { ...args, ...edit }));
    const before = await podsOf(cluster, "demo");
    const { configTransactions, restarts } = await home.exits(2, "preview", stack);
    const { code, stderr } = await home.try("up", stack, "--yes");
    assert.equal(code, 0, stderr);
    await load.ask("report");
    const sent = configTransactions.map(({ subject, text }) => `${subject} ${text}`);
    const after = await podsOf(cluster, "demo");
    const planned = restarts.map(({ node }) => node);
    const restarted = withoutCures(changedKeys(before, after), planned, stderr);
    // The same pod with a higher count has crashed, and only its last log says why.
    for (const node of restarted.filter((name) => before[name]?.split(" ")[0] === after[name]?.split(" ")[0])) {
      console.log(
        await cluster.kubectl(
          "logs",
          "-n",
          "fabricx-demo",
          "--previous",
          "--tail=60",
          `--selector=fabric-x.node=${node}`,
        ),
      );
    }
    return { sent, restarted };
  }

  before(async function () {
    await needs(this, "arma");
    await needsCluster(this);
    cluster = await TestCluster.create();
    home = cluster.serve(new Home());
    await home.up(home.stack("demo", args));
    load = startLoad(home);
  });
  after(async () => {
    load?.end();
    await cluster?.dispose();
    await home?.dispose();
  });

  it("replaces a party in one up", async () => {
    const { sent } = await change({ parties: partiesOf(2, 3, 4, 5) });
    assert.deepEqual(sent, ["Party5MSP is admitted", "party 5 joins", "party 1 leaves"]);
    const pods = await podsOf(cluster, "demo");
    assert.deepEqual(["p1-consenter" in pods, "p5-consenter" in pods], [false, true]);
  });

  it("takes a new batch size with a restart of every batcher", async () => {
    const { restarted } = await change({ batching: { timeoutMs: 80, maxMessageCount: 500 } });
    assert.deepEqual(restarted, ["p2-batcher", "p3-batcher", "p4-batcher", "p5-batcher"]);
  });

  it("gives pinned nodes new keys", async () => {
    assert.deepEqual(await change({ keyGenerations: { "p3-consenter": 2, "p3-router": 2 } }), {
      sent: ["party 3 has its certificates and addresses pinned"],
      restarted: ["p3-consenter", "p3-router"],
    });
  });

  it("passes the audit across the config blocks, and has no change left", async () => {
    assert.ok((await load.ask("stop")).writes > 100);
    assert.equal((await home.run("verify", "--state")).ok, true);
    assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
  });
});
