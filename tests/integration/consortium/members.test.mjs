import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { assertShared, Consortium } from "../../support/consortium.mjs";
import { freeBasePort } from "../../support/home.mjs";
import { needsNetwork } from "../../support/requirements.mjs";

const msp = (partyId) => `Party${partyId}MSP`;

describe("a consortium with further members @long", function () {
  this.timeout(900_000);
  let shared, one, two, three, parties;

  before(async function () {
    await needsNetwork(this, "arma");
    shared = new Consortium({
      runtime: "process",
      basePort: await freeBasePort(),
      committers: 1,
      namespaces: { token: {} },
    });
    parties = [1, 2, 3, 4].map((id) => shared.add(msp(id)));
    [one, two, three] = parties;
    await shared.settle();
  });
  after(() => shared?.dispose());

  it("admits an auditor with only a committer, and a member with only clients", async () => {
    shared.args.otherMembers = [{ mspId: "AuditMSP", committer: true }, { mspId: "ShopMSP" }];
    shared.args.namespaces = {
      ...shared.args.namespaces,
      orders: { policy: "threshold", submitter: "ShopMSP" },
    };
    const auditor = shared.add("AuditMSP");
    const shop = shared.add("ShopMSP");
    await shared.settle([auditor, shop, ...parties]);
    assert.deepEqual(shop.home.network().nodes, []);
    await assertShared(shop, [auditor, one], "orders");
    assert.equal((await one.home.try("put", "orders", "key", "value")).code, 1);
    assert.ok((await auditor.run("verify", "--state")).ok);
    assert.ok((await shop.run("status")).available);
  });

  it("shows the other stacks' parties in the explorer and the metrics", async () => {
    const [explorer, metrics] = await Promise.all(["explorer", "metrics"].map((command) => one.home.serve(command)));
    try {
      const page = await (await fetch(explorer.url)).text();
      assert.equal(page.match(/Run by another stack/g).length, 3);
      assert.match(await (await fetch(metrics.url)).text(), /^fabricx_ordering_parties_working\S* 4$/m);
    } finally {
      await Promise.all([explorer.end(), metrics.end()]);
    }
  });

  it("warns that a new batch size pauses ordering until a quorum has restarted its batchers", async () => {
    shared.args.batching = { maxMessageCount: 5000 };
    assert.match((await one.up()).stderr, /stop every batcher/);
    await two.up();
    await three.waitsFor(msp(1), msp(2), msp(4));
    await shared.settle(parties);
    await assertShared(one, parties);
    assert.ok(await pollUntil(async () => (await one.home.try("verify")).code === 0, 30_000, 1000));
  });

  it("refuses a public file that was changed, by name, and goes on without it", async () => {
    const path = join(shared.folder, `${msp(2)}.member.json`);
    fs.writeFileSync(path, fs.readFileSync(path, "utf8").replace("127.0.0.1", "127.0.0.2"));
    await one.isRefused("up", /Party2MSP\.member\.json is refused: it was changed after it was signed/);
    fs.rmSync(path);
    await one.waitsFor();
    await two.waitsFor();
    assert.ok(fs.existsSync(path));
    assert.deepEqual((await one.preview()).changes, { create: 0, update: 0, replace: 0, delete: 0 });
  });
});
