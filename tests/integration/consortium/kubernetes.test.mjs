import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { assertShared, Consortium } from "../../support/consortium.mjs";
import { needsCluster, TestCluster } from "../../support/kubernetes.mjs";
import { itemsOf } from "../../support/kubernetes/support.mjs";
import { needs } from "../../support/requirements.mjs";

describe("a consortium with a member on Kubernetes @long", function () {
  this.timeout(900_000);
  let cluster, shared;

  after(async () => {
    await shared?.dispose();
    await cluster?.dispose();
  });

  it("starts no pod until it is founded, and renews its certificates once the others have signed", async function () {
    await needsCluster(this);
    await needs(this, "arma");
    cluster = await TestCluster.create();
    const inCluster = {
      mspId: "CloudMSP",
      host: cluster.nodeAddress,
      runtime: { kind: "kubernetes", expose: { type: "NodePort" } },
    };
    const outside = { mspId: "BankMSP", host: cluster.outside.address, runtime: "process", committer: false };
    shared = new Consortium({ parties: [inCluster, outside, outside, outside], namespaces: { token: {} } });
    const [cloud, bank] = ["CloudMSP", "BankMSP"].map((mspId) => shared.add(mspId));
    for (const { home } of shared.teams) cluster.serve(home);
    const pods = async () =>
      (await itemsOf(cluster, "pods", "-n", "fabricx-ledger")).map(({ metadata }) => metadata.uid).sort();

    assert.deepEqual((await cloud.preview()).namespaces, []);
    await cloud.waitsFor("BankMSP");
    assert.deepEqual(await pods(), []);
    await shared.settle([bank, cloud]);
    await assertShared(bank, [cloud]);

    const before = await pods();
    assert.equal(before.length, 10);
    shared.args.keyGenerations = { "p1-router": 2 };
    await cloud.waitsFor("BankMSP");
    assert.deepEqual(await pods(), before);
    await shared.settle([bank, cloud]);
    assert.equal((await pods()).filter((uid) => !before.includes(uid)).length, 1);
    assert.equal((await bank.run("status")).quorum.working, 4);
    await assertShared(cloud, [bank]);

    // As on a CI runner, which has only the state and a clone of the folder.
    fs.rmSync(join(cloud.home.path, "networks"), { recursive: true });
    assert.deepEqual((await cloud.preview()).changes, { create: 0, update: 0, replace: 0, delete: 0 });
  });
});
