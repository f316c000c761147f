import assert from "node:assert/strict";
import * as fs from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { PASSWORD } from "../../../support/backup.mjs";
import { launchChromium, Tab } from "../../../support/browser.mjs";
import { freeBasePort, Home } from "../../../support/home.mjs";
import { keyFragments } from "../../../support/inspect.mjs";
import { needs, needsNetwork, ordering } from "../../../support/requirements.mjs";
import { describeHealthPages, REFUSAL_FILE } from "./health.mjs";
import { describeLedgerPages } from "./ledger.mjs";

const VIEWS = {
  network: "",
  blocks: "blocks",
  config: "blocks/0",
  transactions: "transactions",
  transaction: "tx?id=one-of-two",
  namespaces: "namespaces",
  keys: "keys?namespace=token",
  key: "key?namespace=joint&key=wallet",
  proposals: "proposals",
  backups: "backups",
  healing: "healing",
  certificates: "certificates",
};

describe(`the explorer in Chromium, on ${ordering} ordering`, () => {
  const world = {
    async photographAll(name) {
      for (const [view, path] of process.env.FABRICX_SCREENSHOTS ? Object.entries(VIEWS) : []) {
        await world.tab.visit(path);
        await world.tab.photograph(`${name}-${view}`);
      }
    },
  };
  let browser;
  const ask = (path, options) =>
    new Promise((resolve, reject) =>
      request(world.explorer.url + path, options, (response) => resolve(response.resume().statusCode))
        .on("error", reject)
        .end(),
    );

  before(async function () {
    await needsNetwork(this);
    await needs(this, "restic");
    const home = (world.home = new Home().withoutCheckpoints());
    browser = await launchChromium(this, home);
    const network = {
      runtime: "process",
      ordering,
      basePort: await freeBasePort(),
      committers: 2,
      healing: false,
      namespaces: { token: {}, busy: {}, joint: { policy: "AND('Party1MSP.member', 'Party2MSP.member')" } },
      certificates: { lifetimeDays: 365 },
    };
    const before = `if [ -e "${join(home.root, REFUSAL_FILE)}" ]; then echo "the vault is sealed" >&2; exit 1; fi`;
    const backup = { repository: join(home.root, "repository"), password: PASSWORD, hooks: { before } };
    await home.up(home.stack("demo", network, { "fabric-x:backup": backup }));
    world.explorer = await home.serve("explorer");
    world.client = home.client("demo", { indexFolder: join(home.root, "index") });
  });
  beforeEach(async () => (world.tab = await Tab.open(browser, world.explorer.url)));
  afterEach(() => world.tab.close());
  after(async () => {
    world.client?.close();
    await Promise.all([browser?.close(), world.explorer?.end()]);
    await world.home?.dispose();
  });

  describeLedgerPages(world);

  it("plots the load as it comes, and pages through its blocks @long", async () => {
    const { home, tab } = world;
    await tab.visit("");
    const loads = process.env.FABRICX_SCREENSHOTS ? [60, 150, 300, 120].map((rate) => [rate, 10 * rate]) : [[40, 160]];
    for (const [rate, count] of loads)
      await home.run("load", "token", "--count", count, "--rate", rate, "--conflicts", 0.1);
    await tab.page.getByRole("img", { name: /Transactions a second, at most [1-9][\d,]+/ }).waitFor();
    await world.photographAll("load");
    await tab.visit("blocks");
    const numbers = async () => (await tab.rows("Blocks")).map(([number]) => Number(number.replaceAll(",", "")));
    const newest = await numbers();
    await tab.follow("Older");
    assert.deepEqual([newest.length, (await numbers())[0]], [20, newest.at(-1) - 1]);
  });

  it("shows policies, the configuration and certificates, each under a title of its own @long", async () => {
    const { tab } = world;
    assert.match(await tab.visit("namespaces"), /joint\s+0\s+AND\('Party1MSP.member', 'Party2MSP.member'\)/);
    assert.match(await tab.visit("blocks/0"), /the CAs of Party1MSP/);
    assert.match(await tab.visit("certificates"), /p1-sidecar\s+tls\s+TLS CA Party1MSP\s+\S+\s+364 days/);
    const titles = new Set();
    for (const path of Object.values(VIEWS)) titles.add(await tab.visit(path).then(() => tab.page.title()));
    assert.equal(titles.size, Object.keys(VIEWS).length);
  });

  it("fits a narrow screen, and follows the reader's light or dark @long", async () => {
    const { tab } = world;
    await tab.page.setViewportSize({ width: 360, height: 640 });
    const backgrounds = new Set();
    for (const colorScheme of ["light", "dark"]) {
      await tab.page.emulateMedia({ colorScheme });
      for (const path of Object.values(VIEWS)) {
        await tab.visit(path);
        assert.equal(await tab.page.evaluate("document.documentElement.scrollWidth"), 360, path);
        backgrounds.add(await tab.page.evaluate("getComputedStyle(document.body).backgroundColor"));
      }
    }
    assert.equal(backgrounds.size, 2);
    await world.photographAll("narrow");
  });

  it("serves no secret, and refuses a foreign Host and any write", async () => {
    const credentials = fs.readFileSync(join(world.home.network().folder, "credentials.json"), "utf8");
    const secrets = [PASSWORD, ...keyFragments(credentials)];
    const pages = Object.values(VIEWS).map(async (path) => (await fetch(world.explorer.url + path)).text());
    const all = (await Promise.all(pages)).join();
    assert.deepEqual([secrets.length > 10, secrets.filter((secret) => all.includes(secret))], [true, []]);
    for (const host of ["example.com", "127.0.0.1.example.com", "localhost.example.com:80"])
      assert.equal(await ask("", { headers: { host } }), 403);
    assert.deepEqual(
      [
        await ask("", { method: "POST" }),
        await ask("assets/%2e%2e/%2e%2e/package.json"),
        await ask("", { headers: { host: "localhost:1" } }),
      ],
      [405, 404, 200],
    );
  });

  describeHealthPages(world);
});
