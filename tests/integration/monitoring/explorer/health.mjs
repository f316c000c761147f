import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { ordering } from "../../../support/requirements.mjs";

/** The backup's hook fails while this file is in the home's root. */
export const REFUSAL_FILE = "refuse-backups";

const isReddish = (colour) => {
  const [red, green] = colour.match(/\d+/g).map(Number);
  return red > 1.8 * green;
};

/** That nothing is green unless it is well. `world` has `home`, `client`, `explorer` and `tab`, and no healer. */
export function describeHealthPages(world) {
  const state = (words) => world.tab.page.locator(".tiles").getByText(words).waitFor();
  const colourOf = (selector) =>
    world.tab.page.evaluate(`getComputedStyle(document.querySelector('${selector}')).backgroundColor`);

  async function whileFrozen(names, work) {
    const pids = names.map((name) => world.home.pidOf("demo", name));
    pids.forEach((pid) => process.kill(pid, "SIGSTOP"));
    await work().finally(() => pids.forEach((pid) => process.kill(pid, "SIGCONT")));
  }

  async function assertNamed(names) {
    const { home, tab } = world;
    const { available, nodes } = await home.exits(2, "status");
    // A query service is silent too when its database is.
    const silent = nodes.filter(({ problem, name, role }) => problem && (role !== "query" || names.includes(name)));
    assert.deepEqual([available, silent.map(({ name }) => name).sort()], [false, names.toSorted()]);
    for (const name of names) await tab.page.locator(`[data-node="${name}"].bad`).waitFor();
    await state("cannot commit");
    assert.ok(isReddish(await colourOf(".node.bad .dot")));
  }

  it("says that a backup is due, then that it is fresh, then why the next one failed", async () => {
    const { home, tab } = world;
    await tab.visit("backups");
    await tab.page.getByText("a backup is due").waitFor();
    await home.run("backup");
    await tab.page.getByText("fresh").waitFor();
    await tab.photograph("backups");
    fs.writeFileSync(join(home.root, REFUSAL_FILE), "");
    await home.exits(1, "backup");
    await tab.page.getByText("the last backup failed", { exact: true }).waitFor();
    assert.match(await tab.text(), /hook failed[^]*the vault is sealed/);
    assert.doesNotMatch(await tab.text(), /fresh/);
    await tab.page.locator("#pulse").getByText("has warnings").waitFor();
    await tab.photograph("backups-failed");
    assert.match((await home.run("status")).troubles[0].text, /last backup of job .* failed.*the vault is sealed/);
    fs.rmSync(join(home.root, REFUSAL_FILE));
    await home.run("backup");
  });

  it("turns red, and names them, when ordering nodes are frozen", async () => {
    const names =
      ordering === "arma"
        ? ["p2-consenter", "p3-consenter"]
        : world.home
            .network()
            .nodes.filter(({ role }) => role === "orderer")
            .map(({ name }) => name);
    await world.tab.visit("");
    await state("all nodes answer");
    await whileFrozen(names, async () => {
      await assertNamed(names);
      await world.tab.photograph("network-frozen");
    });
    await state("all nodes answer");
  });

  for (const roles of [
    ["coordinator", "validator"],
    ["verifier", "query"],
    ["postgres", "sidecar"],
  ]) {
    it(`cannot commit with one committer's ${roles[0]} and the other's ${roles[1]} frozen @long`, async () => {
      const names = [`p1-${roles[0]}`, `p2-${roles[1]}`];
      await world.tab.visit("");
      await whileFrozen(names, () => assertNamed(names));
      await state("all nodes answer");
    });
  }

  it("forgets what a restore took away @long", async () => {
    const { home, client, tab } = world;
    await client.put("token", "undone", "before");
    await home.run("backup");
    await client.put("token", "undone", "lost");
    assert.match(await tab.visit("key?namespace=token&key=undone"), /before\s+lost/);
    await home.run("restore", "--yes");
    await client.put("token", "undone", "after");
    assert.deepEqual(
      (await home.run("history", "token", "undone")).map(({ value }) => value),
      ["before", "after"],
    );
    assert.doesNotMatch(await tab.visit("key?namespace=token&key=undone"), /lost/);
  });

  it("follows a stop while text is selected, keeps selection and focus, and reads on from another committer", async () => {
    const { home, tab } = world;
    await tab.visit("");
    await tab.page.locator("main a").first().focus();
    await tab.page.evaluate("getSelection().selectAllChildren(document.querySelector('.parties h3'))");
    await home.run("stop", "p1-sidecar");
    await tab.page.locator('[data-node="p1-sidecar"].bad').waitFor();
    await tab.page.getByText("p1-sidecar: stopped").waitFor();
    assert.match(await tab.page.evaluate("document.activeElement.href"), /blocks$/);
    assert.match(await tab.page.evaluate("String(getSelection())"), /^Party 1/);
    await tab.page.emulateMedia({ colorScheme: "dark" });
    await tab.photograph("network-fault");
    if (ordering === "arma") {
      for (const party of [3, 4]) await home.run("stop", "--party", party);
      await state("cannot commit");
      assert.match(await tab.page.evaluate("String(getSelection())"), /^Party 1/);
    }
    await tab.visit("blocks/1");
    assert.match(await tab.page.locator("body").innerText(), /Some nodes are not well[^]*Hash/);
    await world.photographAll("fault");
  });

  it("says how old it is, and shows no green once it has lost its server @long", async () => {
    const { home, tab, explorer } = world;
    await home.run("stop");
    assert.match(await tab.visit("blocks"), /No committer answered/);
    await tab.visit("");
    await state("cannot commit");
    assert.match(await tab.visit("certificates"), /Read \d+ s ago[^]*None of \d+ ends/);
    const green = await colourOf("main .notice.good");
    assert.equal((await explorer.end()).code, 0);
    await tab.page.getByText("has stopped answering").waitFor();
    assert.notEqual(await colourOf("main .notice.good"), green);
    await tab.page
      .locator("#health-age")
      .getByText(/^(1\d|[89]) s ago/)
      .waitFor();
    await tab.photograph("lost");
  });
}
