import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { waitUntilCaughtUp } from "../../dist/lib/lifecycle/catch-up.js";
import { startNodes, stopNodes } from "../../dist/lib/lifecycle/control.js";
import { proveServing } from "../../dist/lib/lifecycle/serving.js";
import { BATCH_SEQUENCE_GAP } from "../../dist/lib/node-config/orderer.js";
import { Supervisor } from "../../dist/lib/runtimes/process/supervisor.js";
import { pollUntil } from "../../dist/lib/util/wait.js";
import { unusedPort } from "../support/backup.mjs";
import { Home } from "../support/home.mjs";
import { upWithQuickFailover } from "./quick-failover.mjs";
import { madeStaleComplaint } from "./stale-term.mjs";

const ALL_RESTART = "Nothing is ordered. Restarting p1-batcher, p2-batcher, p3-batcher, p4-batcher.";

describe("a primary batcher that Arma cannot replace @long", () => {
  let home, client, network;
  const batchersOf = (...partyIds) =>
    network.nodes.filter(({ role, partyId }) => role === "batcher" && partyIds.includes(partyId));
  const restart = async (nodes) => {
    await stopNodes(nodes);
    return startNodes(network, nodes);
  };

  /** Ends with party 2 leading in a later term, and with batchers that take it for term 0. */
  async function passTheLeadRound(primaries) {
    for (const partyId of primaries) {
      await stopNodes(batchersOf(partyId));
      await client.put("token", "lead", "");
      await startNodes(network, batchersOf(partyId));
    }
    await restart(batchersOf(1, 2, 3, 4));
  }

  async function assertOrdersForGood() {
    for (let index = 0; index < 2 * BATCH_SEQUENCE_GAP; index++)
      assert.equal((await client.put("token", "after", "", { timeoutMs: 20_000 })).status, "COMMITTED");
  }

  before(async function () {
    home = new Home().withoutCheckpoints();
    await upWithQuickFailover(this, home);
    await home.run("backup");
    client = home.client("demo");
    network = home.network("demo");
    await passTheLeadRound([2, 3, 4, 1]);
  });
  after(() => {
    client?.close();
    return home?.dispose();
  });

  /** Gives what `wait` said, with the primary stalled and no way to the consenters. */
  async function stallAndWait(wait) {
    const since = Date.now();
    const said = [];
    const port = await unusedPort();
    await client.put("token", "connected", "");
    await restart(batchersOf(2));
    // It makes this many batches with no secondary's answer, and then waits for ever.
    const commits = () => client.put("token", "unanswered", "", { timeoutMs: 5000 }).then(Boolean, () => false);
    for (let left = 2 * BATCH_SEQUENCE_GAP; await commits(); left--) assert.ok(left > 0, "it did not stall");
    const nodes = network.nodes.map((node) => (node.role === "consenter" ? { ...node, port } : node));
    await wait(nodes, (line) => said.push(line));
    assert.equal(madeStaleComplaint(network, since), true);
    await assertOrdersForGood();
    return said;
  }

  it("stalls after its restart, and with no way to the consenters is freed by a restart of all batchers", async () => {
    const said = await stallAndWait((nodes, say) => waitUntilCaughtUp({ ...network, nodes }, network.nodes, say));
    assert.deepEqual(said, [ALL_RESTART]);
  });

  it("is freed between two config transactions too, without a party that has left", async () => {
    const left = { ...batchersOf(1)[0], name: "p9-batcher", partyId: 9 };
    const said = await stallAndWait((nodes, say) => proveServing({ ...network, nodes: [...nodes, left] }, say));
    assert.deepEqual(said, [ALL_RESTART]);
  });

  it("loses the lead at any start, before it can fail", async () => {
    assert.match((await home.try("start")).stderr, /so the lead was passed on/);
    await stopNodes(batchersOf(2));
    await assertOrdersForGood();
    await startNodes(network, batchersOf(2));
  });

  it("loses the lead when its party is restored to fewer batches than the others have", async () => {
    await passTheLeadRound([3, 4, 1]);
    const { code, stderr } = await home.try("restore", "--party", 2, "--yes");
    assert.equal(code, 0, stderr);
    assert.match(stderr, /shard 1, so the lead was passed on/);
    await assertOrdersForGood();
    assert.deepEqual((await home.run("verify", "--state")).findings, []);
  });

  it("loses the lead to the supervisor, with no command", async () => {
    await passTheLeadRound([3, 4, 1]);
    const supervisor = new Supervisor(network.folder);
    supervisor.start();
    assert.ok(await pollUntil(() => readFileSync(supervisor.log, "utf8").includes("the lead was passed on"), 30_000));
    await stopNodes(batchersOf(2));
    await assertOrdersForGood();
  });
});
