import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { PASSWORD, S3_ENV, S3_KEYS } from "../../support/backup.mjs";
import { assertComesBack, halfOfHighestRate, loadUntil, LOSSES, untilShipped } from "../../support/continuous.mjs";
import { Home } from "../../support/home.mjs";
import { needsCluster, TestCluster } from "../../support/kubernetes.mjs";
import { addBackupImage, BACKUP_IMAGE, serveS3 } from "../../support/kubernetes/support.mjs";
import { needs } from "../../support/requirements.mjs";

const NAMESPACE = "fabricx-demo";
const SHIPPER = "demo-default-shipper";

describe("a continuous backup of pods, restored after everything was lost under load @long", function () {
  this.timeout(15 * 60_000);
  let cluster, home, repository, rate, stack;
  const kubectl = (...args) => cluster.kubectl("-n", NAMESPACE, ...args);
  const shipperTroubles = async () =>
    JSON.parse((await home.try("status", "--json")).stdout).troubles.filter(({ text }) =>
      /shipper|Backup job/.test(text),
    );

  async function untilShipperIsWell() {
    await untilShipped(home, 240_000).catch(async (error) =>
      assert.fail(`${error.message}\n${await kubectl("logs", `${SHIPPER}-0`)}`),
    );
    let troubles;
    assert.ok(
      await pollUntil(async () => (troubles = await shipperTroubles()).length === 0, 60_000, 1000),
      JSON.stringify(troubles),
    );
  }

  before(async function () {
    await needs(this, "arma");
    await needsCluster(this);
    await needs(this, "restic", "gofakes3");
    cluster = await TestCluster.create();
    home = cluster.serve(new Home()).withoutCheckpoints();
    Object.assign(home.env, S3_ENV, { RESTIC_PASSWORD: PASSWORD });
    await addBackupImage(cluster);
    repository = await serveS3(cluster);
    const backup = { repository, password: PASSWORD, s3: S3_KEYS, cronJob: { image: BACKUP_IMAGE }, continuous: true };
    const network = { runtime: "kubernetes", parties: 4, committers: 1, namespaces: { token: {} } };
    stack = home.stack("demo", network, { "fabric-x:backup": backup });
    await home.up(stack);
  });
  after(async () => {
    await cluster?.dispose();
    await home?.dispose();
  });

  it("ships from a pod that reports to status, and may change nothing but itself", async () => {
    await untilShipperIsWell();
    const account = `--as=system:serviceaccount:${NAMESPACE}:${SHIPPER}`;
    const may = (words) => kubectl("auth", "can-i", ...words.split(" "), account).catch(() => "no");
    assert.equal(await may(`patch pod/${SHIPPER}-0`), "yes");
    for (const words of [
      "list secrets",
      "create pods",
      "patch pod/demo-p1-router-0",
      "patch statefulset/demo-p1-router",
    ]) {
      assert.equal(await may(words), "no", words);
    }
    rate = await halfOfHighestRate(home, 4000);
  });

  for (let round = 1; round <= LOSSES; round++) {
    it(`loss ${round}: the ledger has all up to one block, passes the audit and commits`, async () => {
      await untilShipped(home);
      const uid = await kubectl("get", "pod", `${SHIPPER}-0`, "--output=jsonpath={.metadata.uid}");
      const loss = await loadUntil(home, rate, () => cluster.freezePod(uid));
      await kubectl("delete", "statefulset", SHIPPER, "--wait=false");
      await kubectl("delete", "pod", `${SHIPPER}-0`, "--force", "--grace-period=0");
      await cluster.kubectl("delete", "namespace", NAMESPACE);
      for (const folder of ["networks", "backups"]) fs.rmSync(join(home.path, folder), { recursive: true });
      const { warnings } = await assertComesBack(home, repository, loss);
      assert.match(warnings.join(), /not shipped until "up --refresh"/);
      await home.run("up", stack, "--refresh", "--yes");
      await untilShipperIsWell();
    });
  }

  it("comes back without a gap when its pod is deleted", async () => {
    await kubectl("delete", "pod", `${SHIPPER}-0`);
    await home.run("put", "token", "while", "it was away");
    await untilShipperIsWell();
  });
});
