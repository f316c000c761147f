import assert from "node:assert/strict";
import { join } from "node:path";
import { logTailOf } from "../../dist/lib/nodes/lifecycle.js";
import { startNodes, stopNodes } from "../../dist/lib/operations/control.js";
import { pollUntil } from "../../dist/lib/system/wait.js";
import { PASSWORD } from "../support/backup.mjs";
import { freeBasePort, Home } from "../support/home.mjs";
import { needs, needsNetwork } from "../support/requirements.mjs";

describe("a batcher restored to before a batch that only it had signed for", () => {
  let home, client;
  after(() => (client?.close(), home?.dispose()));

  it("panics at each start, until it has made a batch without its consenter", async function () {
    await needsNetwork(this, "arma");
    await needs(this, "restic");
    home = new Home();
    const args = { runtime: "process", parties: 4, committers: 1, batching: { strikeTimeoutMs: 1000 } };
    const backup = { "fabric-x:backup": { repository: join(home.root, "repository"), password: PASSWORD } };
    await home.up(home.stack("demo", { ...args, namespaces: { token: {} }, basePort: await freeBasePort() }, backup));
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
