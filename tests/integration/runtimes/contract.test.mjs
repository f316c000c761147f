import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { needsDocker, onDocker, TestEngine } from "../../support/docker/engine.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { needsCluster, TestCluster } from "../../support/kubernetes.mjs";
import { needs, needsNetwork, ordering } from "../../support/requirements.mjs";
import { CONTRACT } from "./contract.mjs";

const RUN_CLAUSE = fileURLToPath(new URL("contract-main.mjs", import.meta.url));
const MAX_CHANGES_OF_PRIMARY = 8;

/** `prepare` gives the network's arguments, and the engine or cluster that it started, if any. */
function keepsTheContract(prepare) {
  let server, home, stack;

  before(async function () {
    let network;
    ({ server, network } = await prepare(this));
    home = new Home().withoutCheckpoints();
    server?.serve(home);
    // A healer would race the last test's command for the cure.
    stack = home.stack("demo", { ...network, parties: 4, committers: 1, healing: false, namespaces: { token: {} } });
    await home.up(stack);
  });
  after(async () => {
    await server?.dispose();
    await home?.dispose();
  });

  for (const clause of Object.keys(CONTRACT)) {
    // In a process of its own, since only the home's commands run where the engine or the cluster can be reached.
    it(clause, async () => {
      const { code, stderr } = await home.spawn([process.execPath, RUN_CLAUSE, clause]).done;
      assert.equal(code, 0, stderr);
    });
  }

  it("lets a shard's lead be passed on from a primary that Arma could not replace @long", async function () {
    await needs(this, "arma");
    this.timeout(600_000);
    let said = "";
    // The lead goes round from party 2, and the term that brings it back there is the one that must be left.
    for (let change = 0; change < MAX_CHANGES_OF_PRIMARY && !/lead was passed on/.test(said); change++) {
      const batcher = `p${((change + 1) % 4) + 1}-batcher`;
      await home.run("stop", batcher);
      await home.run("put", "token", "lead", change);
      const { code, stderr } = await home.try("start", batcher);
      assert.equal(code, 0, stderr);
      said = stderr;
    }
    assert.match(said, /could not have replaced the primary batcher of shard 1, so the lead was passed on/);
    assert.equal((await home.run("put", "token", "lead", "passed")).status, "COMMITTED");
  });
}

describe("the runtime of processes", () => {
  keepsTheContract(async (context) => {
    await needsNetwork(context);
    return { network: { runtime: "process", ordering, basePort: await freeBasePort() } };
  });
});

describe("the Docker runtime @long", () => {
  keepsTheContract(async (context) => {
    await needsDocker(context);
    return { server: await TestEngine.create(), network: onDocker() };
  });
});

describe("the Kubernetes runtime @long", () => {
  keepsTheContract(async (context) => {
    await needs(context, "arma");
    await needsCluster(context);
    return { server: await TestCluster.create(), network: { runtime: "kubernetes" } };
  });
});
