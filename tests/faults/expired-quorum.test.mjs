import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { cutChain, readBlockFiles } from "../../dist/lib/protocol/block-files.js";
import { sleep } from "../../dist/lib/util/wait.js";
import { needsDocker } from "../support/docker/engine.mjs";
import { FABRICX, Home } from "../support/home.mjs";
import { NO_CHANGES } from "../support/inspect.mjs";
import { killWhen } from "../support/kill.mjs";
import { needsCluster } from "../support/kubernetes.mjs";
import { needs, needsNetwork } from "../support/requirements.mjs";
import { PLATFORMS } from "./platforms.mjs";

const KEYS = ["a", "b", "c"];

/** `seconds` is the certificates' life, in which the network must come up and take a few writes. */
function recoversFromExpiry(runtime, seconds, prepare) {
  describe(`a network on ${runtime} whose certificates have all expired @long`, function () {
    this.timeout(900_000);
    const platform = new PLATFORMS[runtime]();
    let home, network, stack, receipts, lastHeight;

    /** As after a loss of power between a decision and its blocks. */
    async function cutLastBlocks(count) {
      for (const node of home.network().nodes.filter(({ role }) => role === "assembler")) {
        const store = join(await platform.dataOf(node), "store");
        const chain = join(store, "chains", fs.readdirSync(join(store, "chains"))[0]);
        const height = [...readBlockFiles(chain)].length;
        lastHeight = Math.max(lastHeight ?? 0, height);
        cutChain(chain, height - count);
        fs.rmSync(join(store, "index"), { recursive: true });
      }
    }

    before(async function () {
      await needs(this, "arma");
      await prepare(this);
      home = new Home();
      network = { ...(await platform.open(home)), parties: 4, committers: 1, namespaces: { token: {} } };
      // There the killed run also loses its new keys, which the block that it made has pinned.
      if (runtime === "kubernetes") home.withoutCheckpoints();
      await home.up(home.stack("demo", { ...network, certificates: { lifetimeDays: seconds / 86_400 } }));
      receipts = [];
      for (const key of KEYS) receipts.push(await home.run("put", "token", key, key));
      const ends = (await home.exits(2, "certs")).filter(({ use }) => !use.endsWith("ca"));
      await home.run("stop");
      await cutLastBlocks(2);
      await sleep(Math.max(...ends.map(({ notAfter }) => Date.parse(notAfter))) + 1000 - Date.now());
      network.namespaces.later = {};
      stack = home.stack("demo", network);
    });
    after(async () => {
      await platform.close();
      await home?.dispose();
    });

    it("is renewed only when that is asked for by its name, and with no other change of the channel", async () => {
      home.env.FABRICX_RENEW_EXPIRED = "another";
      assert.match((await home.exits(1, "preview", stack)).error, /party 1, 2, 3, 4 have expired/);
      home.env.FABRICX_RENEW_EXPIRED = "demo";
      const edited = home.stack("demo", { ...network, batching: { timeoutMs: 80 } });
      assert.match((await home.exits(1, "preview", edited)).error, /cannot be renewed together with a change/);
      const { availability, configTransactions } = await home.exits(2, "preview", home.stack("demo", network));
      assert.match(availability.text, /^Every node stops/);
      assert.equal(configTransactions[0].subject, "every party");
    });

    it("keeps every transaction in its block, although the first up is killed", async () => {
      const command = home.spawn([process.execPath, FABRICX, "up", stack, "--yes"]);
      assert.ok(await killWhen(command, /Giving p2-\w+ the config block/), command.output.stderr);
      await home.up(stack);
      for (const [index, key] of KEYS.entries()) {
        assert.equal((await home.run("get", "token", key)).value, key);
        assert.equal((await home.run("tx", receipts[index].txId)).blockNumber, receipts[index].blockNumber);
      }
      assert.equal((await home.run("put", "later", "key", "1")).status, "COMMITTED");
      const { transactions } = await home.run("block", lastHeight);
      assert.deepEqual(
        transactions.map(({ status }) => status),
        ["MALFORMED_MISSING_TX_ID"],
        "as for Arma's own config blocks",
      );
      assert.deepEqual((await home.run("status")).troubles, []);
      assert.deepEqual((await home.run("verify", "--state")).findings, []);
      assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
    });

    if (runtime !== "process") return;

    it("then takes a change, and lets a party that is emptied catch up across that block", async () => {
      delete home.env.FABRICX_RENEW_EXPIRED;
      await home.run("stop", "--party", 4);
      for (const { location } of home.network().nodes.filter(({ partyId }) => partyId === 4)) {
        fs.rmSync(join(location.folder, "data"), { recursive: true });
      }
      await home.up(stack);
      await home.up(home.stack("demo", { ...network, batching: { timeoutMs: 80 } }));
      // The quorum now needs the party that was emptied, and a new leader.
      await home.run("stop", "p1-consenter");
      assert.equal((await home.run("put", "token", "last", "1")).status, "COMMITTED");
      await home.run("start");
      assert.deepEqual((await home.run("verify", "--state")).findings, []);
    });
  });
}

recoversFromExpiry("process", 40, (context) => needsNetwork(context, "arma"));
recoversFromExpiry("docker", 80, needsDocker);
recoversFromExpiry("kubernetes", 120, needsCluster);
