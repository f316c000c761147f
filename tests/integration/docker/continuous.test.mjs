import assert from "node:assert/strict";
import { join } from "node:path";
import { identify } from "../../../dist/lib/os/process-identity.js";
import { PASSWORD, resticProgram } from "../../support/backup.mjs";
import { assertComesBack, cutShipper, halfOfHighestRate, loadUntil, LOSSES } from "../../support/continuous.mjs";
import { needsDocker, onDocker, TestEngine } from "../../support/docker/engine.mjs";
import { Home } from "../../support/home.mjs";
import { NO_CHANGES } from "../../support/inspect.mjs";
import { ordering } from "../../support/requirements.mjs";

describe("a continuous backup of containers, restored after everything was lost under load @long", () => {
  let engine, home, repository, rate, stack;
  function emptyHome() {
    home = engine.serve(new Home()).withoutCheckpoints();
    home.env.RESTIC_PASSWORD = PASSWORD;
  }

  before(async function () {
    await needsDocker(this);
    await resticProgram(this);
    engine = await TestEngine.create();
    emptyHome();
    repository = join(engine.machine.folder, "repository");
    const network = onDocker({ parties: 4, committers: 1, namespaces: { token: {} } });
    await home.up(home.stack("boxed", network, { "fabric-x:backup": { repository, continuous: true } }));
    rate = await halfOfHighestRate(home, ordering === "arma" ? 6000 : 500);
  });
  after(async () => {
    await home?.dispose();
    await engine?.dispose();
  });

  for (let round = 1; round <= LOSSES; round++) {
    it(`loss ${round}: the ledger has all up to one block, passes the audit and commits`, async () => {
      const loss = await loadUntil(home, rate, () => cutShipper(home, "boxed"));
      await engine.wipe();
      await home.dispose();
      emptyHome();
      stack = (await assertComesBack(home, repository, loss)).stackFile;
    });
  }

  it("is shipped and managed by Pulumi again, and destroy ends the shipper", async () => {
    assert.deepEqual((await home.run("freshness")).gaps, []);
    assert.deepEqual((await home.run("preview", stack)).changes, NO_CHANGES);
    const pid = home.pidOf("boxed", "shipper");
    await home.run("destroy", stack, "--yes");
    assert.equal(identify(pid), undefined);
  });
});
