import assert from "node:assert/strict";
import { join } from "node:path";
import { sleep } from "../../../../dist/lib/util/wait.js";
import { SETTLING_MS } from "../../../../dist/lib/workarounds/standstill.js";
import { PASSWORD } from "../../../support/backup.mjs";
import { launchChromium, Tab } from "../../../support/browser.mjs";
import { Consortium } from "../../../support/consortium.mjs";
import { freeBasePort, Home } from "../../../support/home.mjs";
import { needs, needsNetwork } from "../../../support/requirements.mjs";

describe("the explorer in Chromium, on what keeps a network going @long", () => {
  let world, browser, explorer, tab;
  const networkArgs = async () => ({
    runtime: "process",
    basePort: await freeBasePort(),
    committers: 1,
    namespaces: { token: {} },
  });
  async function explore(context, home) {
    browser = await launchChromium(context, home);
    explorer = await home.serve("explorer");
    tab = await Tab.open(browser, explorer.url);
  }

  before(async function () {
    await needsNetwork(this, "arma");
    await needs(this, "restic");
  });
  afterEach(async () => {
    try {
      await tab?.close();
    } finally {
      await Promise.all([browser?.close(), explorer?.end()]);
      await world?.dispose();
    }
  });

  it("shows the points that can be restored, and what the healer did", async function () {
    const home = (world = new Home().withoutCheckpoints());
    const backup = { repository: join(home.root, "repository"), password: PASSWORD, continuous: true };
    await home.up(home.stack("demo", await networkArgs(), { "fabric-x:backup": backup }));
    await explore(this, home);
    await tab.visit("backups");
    const { blockNumber } = await home.run("put", "token", "key", "value");
    await tab.page.getByText(new RegExp(`^from .* to .*\\(height ${blockNumber + 1}\\)$`)).waitFor();
    await tab.photograph("window");

    await tab.visit("healing");
    // The healer leaves a consenter alone for this long after its first answer.
    await sleep(SETTLING_MS);
    process.kill(home.pidOf("demo", "p4-consenter"), "SIGSTOP");
    await tab.page.getByRole("row", { name: /p4-consenter hung-consenter/ }).waitFor();
    await tab.photograph("healed");
  });

  it("shows a proposal with who has yet to sign, and then what its config block changed", async function () {
    const parties = ["BankMSP", "BankMSP", "FundMSP", "FundMSP"].map((mspId) => ({ mspId }));
    world = new Consortium({ ...(await networkArgs()), parties });
    const [bank, fund] = ["BankMSP", "FundMSP"].map((mspId) => world.add(mspId));
    await world.settle();
    await explore(this, bank.home);
    assert.match(await tab.visit("proposals"), /Nothing is proposed/);
    world.args.batching = { timeoutMs: 80 };
    await bank.waitsFor("FundMSP");
    await tab.page.getByText("waits for signatures").waitFor();
    assert.match(
      await tab.text(),
      /changes batching.timeoutMs from 50 to 80\s+Signed by\s+BankMSP\s+Missing\s+FundMSP/,
    );
    await tab.photograph("proposal");

    await fund.up();
    await tab.visit("transactions?outcome=config");
    const [[newest]] = await tab.rows("Transactions");
    assert.match(await tab.follow(newest), /What it changed since block 0\s+changes batching.timeoutMs from 50 to 80/);
    await tab.photograph("config-change");
  });
});
