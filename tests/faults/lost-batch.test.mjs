import assert from "node:assert/strict";
import { logTailOf } from "../../dist/lib/nodes/lifecycle.js";
import { startNodes, stopNodes } from "../../dist/lib/operations/control.js";
import { pollUntil } from "../../dist/lib/system/wait.js";
import { Home } from "../support/home.mjs";
import { upWithQuickFailover } from "./quick-failover.mjs";

describe("a batcher restored to before a batch that only it had signed for", () => {
  let home, client;
  after(() => (client?.close(), home?.dispose()));

  it("panics at each start, until it has made a batch without its consenter", async function () {
    home = new Home();
    await upWithQuickFailover(this, home);
    client = home.client("demo");
    const network = home.network("demo");
    const [batcher, consenter] = ["p2-batcher", "p2-consenter"].map((name) =>
      network.nodes.find((node) => node.name === name),
    );
    const logs = (pattern) => pollUntil(async () => pattern.test(await logTailOf(batcher, 200)), 20_000);

    await stopNodes([batcher, consenter]);
    await client.put("token", "the lead passes on", "");
    await home.run("start");
    await home.run("backup");
    await stopNodes([batcher, consenter]);
    await home.run("start", "p2-batcher");
    await client.put("token", "batched twice", "");
    await home.run("start");

    await home.run("restore", "--party", 2, "--yes");
    await stopNodes([batcher]);
    await startNodes(network, [batcher]).catch(() => {});
    assert.ok(await logs(/panic: Error: No such batch/));

    await home.run("stop", "p2-batcher", "p2-consenter");
    await home.run("start", "p2-batcher");
    await home.run("load", "token", "--count", 200, "--rate", 50);
    await home.run("start");
    await home.run("stop", "p2-batcher");
    await home.run("start");
    assert.deepEqual((await home.run("verify", "--state")).findings, []);
  });
});
