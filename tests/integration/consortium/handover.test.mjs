import assert from "node:assert/strict";
import { LedgerClient } from "../../../dist/lib/client/index.js";
import { startLoad } from "../../support/changes/start-load.mjs";
import { assertShared, Consortium, NETWORK } from "../../support/consortium.mjs";
import { freeBasePort } from "../../support/home.mjs";
import { needsNetwork } from "../../support/requirements.mjs";

const ALL = ["Party1MSP", "Party2MSP", "Party3MSP", "Party4MSP"];

describe("handing an organisation over to a stack of its own @long", function () {
  this.timeout(600_000);
  this.bail(true);
  let shared, first, successor, load, oldClient;

  before(async function () {
    await needsNetwork(this, "arma");
    const namespaces = { token: {}, shared: { policy: "OR('Party2MSP.member')" } };
    const parties = [{ committer: false }, {}, { committer: false }, {}];
    shared = new Consortium({ runtime: "process", basePort: await freeBasePort(), parties, namespaces });
    first = shared.add(...ALL);
    await first.home.up(first.home.stack(NETWORK, shared.args));
    oldClient = first.home.network().credentials.clients[3];
    load = startLoad(first.home);
  });

  after(async () => {
    load?.end();
    await shared?.dispose();
  });

  it("begins to share its files with no restart, and keeps its genesis block and its keys", async () => {
    const { genesisHash } = first.home.network().manifest;
    const { restarts, dataLoss, changes } = await first.preview();
    assert.deepEqual([restarts, dataLoss, changes.delete, changes.replace], [[], [], 0, 0]);
    const { markdown } = await first.home.exits(2, "preview", first.stack, "--markdown");
    assert.match(markdown, /SharedChannel/);
    assert.doesNotMatch(markdown, /PRIVATE KEY/);
    assert.equal((await first.waitsFor()).genesisHash, genesisHash);
    assert.deepEqual(shared.files(), [...ALL.map((mspId) => `${mspId}.member.json`), "genesis.block"]);
    await assertShared(first, [first]);
    assert.deepEqual((await first.preview()).changes, { create: 0, update: 0, replace: 0, delete: 0 });
    assert.match(
      (await first.home.exits(1, "preview", first.home.stack(NETWORK, shared.args))).error,
      /consortium.local.*Put it back/,
    );
  });

  it("gives the party to the stack whose fingerprint it is told, under load", async () => {
    successor = shared.add("Party4MSP");
    successor.own = { basePort: await freeBasePort() };
    await successor.isRefused("up", /another stack signed it.*consortium.takeOver/);
    successor.consortium = { takeOver: true };
    const { fingerprints, waitingFor } = await successor.up();
    assert.notDeepEqual(waitingFor, []);
    // Until the fingerprint is given, its file counts for nothing.
    assert.deepEqual((await first.waitsFor()).changes, { create: 0, update: 0, replace: 0, delete: 0 });

    first.consortium = { fingerprints: { Party4MSP: fingerprints.Party4MSP } };
    assert.match(
      (await first.preview()).proposals[0].text,
      /change the CAs of Party4MSP and pin the certificates and addresses of party 4\) is sent/,
    );
    await first.waitsFor();
    await successor.waitsFor();
    assert.ok(!shared.files().includes("Party4MSP.successor.json"));
    first.local = ALL.slice(0, 3);
    successor.consortium = {};
    await shared.settle();
    await assertShared(first, [first, successor], "shared");
    await load.ask("stop");
  });

  it("orders with the new nodes, and no longer takes the old keys", async () => {
    await first.run("stop", "--party", 1);
    await assertShared(first, [successor], "shared");
    await first.run("start");
    assert.ok((await successor.run("verify", "--state")).ok);

    const client = new LedgerClient({ ...first.home.network().connection, identity: oldClient }, { timeoutMs: 5000 });
    await assert.rejects(client.put("token", "key", "value").finally(() => client.close()));
    assert.deepEqual(
      first.home.network().credentials.admins.map(({ mspId }) => mspId),
      ALL.slice(0, 3),
    );
  });
});
