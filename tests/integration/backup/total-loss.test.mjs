import assert from "node:assert/strict";
import { PASSWORD, resticProgram, S3_ENV, S3_KEYS, startS3 } from "../../support/backup.mjs";
import { assertComesBack, cutShipper, halfOfHighestRate, loadUntil, LOSSES } from "../../support/continuous.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { NO_CHANGES } from "../../support/inspect.mjs";
import { needsNetwork, ordering } from "../../support/requirements.mjs";

describe("a continuous backup of processes, restored after everything was lost under load", () => {
  let home, s3, rate, stack;

  before(async function () {
    await needsNetwork(this);
    await resticProgram(this);
    s3 = await startS3(this);
    const backup = { repository: s3.address("ledger"), password: PASSWORD, s3: S3_KEYS, continuous: true };
    const network = { runtime: "process", ordering, parties: 4, committers: 1, namespaces: { token: {} } };
    home = new Home().withoutCheckpoints();
    const more = { "fabric-x:backup": { ...backup, keep: { last: 2 } } };
    await home.up(home.stack("lost", { ...network, basePort: await freeBasePort() }, more));
    rate = await halfOfHighestRate(home, ordering === "arma" ? 6000 : 500);
  });
  after(async () => {
    await home?.dispose();
    s3?.stop();
  });

  for (let round = 1; round <= LOSSES; round++) {
    it(`loss ${round}: the ledger has all up to one block, passes the audit and commits`, async () => {
      const loss = await loadUntil(home, rate, () => cutShipper(home, "lost"));
      await home.dispose();
      home = new Home().withoutCheckpoints();
      Object.assign(home.env, { RESTIC_PASSWORD: PASSWORD, ...S3_ENV });
      stack = (await assertComesBack(home, s3.address("ledger"), loss)).stackFile;
    });
  }

  it("is shipped and managed by Pulumi again", async () => {
    assert.deepEqual((await home.run("freshness")).gaps, []);
    assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
  });
});
