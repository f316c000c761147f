import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { PASSWORD, S3_ENV, startS3 } from "../../support/backup.mjs";
import { LiveProject } from "../../support/habits.mjs";
import { needs, needsNetwork, ordering } from "../../support/requirements.mjs";

/** The short form's parts, made by hand. `alias` gives the options of each from its name in the short form. */
const composed = (alias) => `
  const was = (name) => ({ aliases: [{ name, parent: pulumi.createUrn("demo", NETWORK) }] });
  const alias = ${alias};
  const members = [1, 2, 3, 4].map((partyId) => {
    const mspId = "Party" + partyId + "MSP";
    const party = new Party("org" + partyId, { mspId }, alias("demo-" + mspId));
    const orderer = new OrdererGroup("orderer" + partyId, { party, partyId }, alias("demo-orderer-p" + partyId));
    return { orderer, committer: partyId === 1 ? new Committer("committer", { party }, alias("demo-committer-p1")) : undefined };
  });
  const network = new FabricXNetwork("demo", { ...args, members });`;

describe(`renaming and moving a network that holds data (${ordering}) @long`, () => {
  let live, s3;
  const assertUpRestartsNothing = async () => {
    assert.deepEqual(await live.restartsBy(() => live.up()), []);
    await live.assertWhole();
  };

  before(async function () {
    await needsNetwork(this);
    await needs(this, "pulumi-language-nodejs", "restic");
    s3 = await startS3(this);
    live = new LiveProject();
    await live.start();
  });
  after(() => {
    s3?.stop();
    return live?.dispose();
  });

  it("renames the stack, and then the project", async () => {
    await live.pulumi("stack", "rename", "prod");
    await assertUpRestartsNothing();
    await live.pulumi("stack", "rename", "organization/bank/prod");
    const settings = join(live.project.folder, "Pulumi.yaml");
    fs.writeFileSync(settings, fs.readFileSync(settings, "utf8").replace("name: app", "name: bank"));
    await live.pulumi("stack", "select", "prod");
    await assertUpRestartsNothing();
  });

  it("refuses to rename a network or a backup, and renames their components", async () => {
    const backup = `network, repository: ${JSON.stringify(join(live.home.root, "repository"))}, password: ${JSON.stringify(PASSWORD)}`;
    live.declare(`const network = new FabricXNetwork("demo", short); new ResticBackup("daily", { ${backup} });`);
    await live.up();
    const renamed = (network, job) => `
      const network = new FabricXNetwork("ledger", { ...short, ${network} }, { aliases: [{ name: "demo" }] });
      new ResticBackup("offsite", { ${backup}, ${job} }, { aliases: [{ name: "daily" }] });`;
    live.declare(renamed("", ""));
    await live.assertRefused(/give it the argument name: "demo"/, "up", "--yes");
    live.declare(renamed('name: "demo"', ""));
    await live.assertRefused(/give it the argument name: "daily"/, "preview");
    live.declare(renamed('name: "demo"', 'name: "daily"'));
    await live.assertNoChange();
    await assertUpRestartsNothing();
    await live.home.run("backup");
    live.declare('const network = new FabricXNetwork("demo", short, { aliases: [{ name: "ledger" }] });');
    await assertUpRestartsNothing();
  });

  it("moves under another parent with an alias, and is refused without one", async () => {
    const moved = (options) => `
      const parent = new pulumi.ComponentResource("bank:index:Platform", "platform");
      const network = new FabricXNetwork("demo", short, ${options});`;
    live.declare(moved("{ parent }"));
    await live.assertRefused(/If you moved the component, give it an alias/, "up", "--yes");
    live.declare(moved("{ parent, aliases: [{ parent: pulumi.rootStackResource }] }"));
    await assertUpRestartsNothing();
    live.declare(moved("{ aliases: [{ parent }] }"));
    await assertUpRestartsNothing();
  });

  it("refuses the composed form without aliases, however often up is run, and takes it with them", async () => {
    const refusal = /give it an alias/;
    live.declare(composed('(name) => (name.includes("committer") ? {} : was(name))'));
    await live.assertRefused(/would make the committer of party 1 anew/, "preview");
    live.declare(composed("() => ({})"));
    await live.assertRefused(refusal, "preview");
    await live.assertRefused(refusal, "up", "--yes", "--skip-preview");
    await live.assertRefused(refusal, "up", "--yes", "--skip-preview");
    await live.assertServes();

    // The old program drops what the refused runs have put into the state.
    live.declare();
    await assertUpRestartsNothing();
    live.declare(composed("was"));
    await assertUpRestartsNothing();
    await live.assertNoChange();
  });

  it("changes its secrets provider", async () => {
    const passphrase = "another passphrase";
    const changed = await live.project.tryPulumi("stack", "change-secrets-provider", "passphrase", {
      input: `${passphrase}\n`,
    });
    assert.equal(changed.code, 0, changed.stderr);
    await live.assertRefused(/incorrect passphrase/, "preview");
    live.project.env.PULUMI_CONFIG_PASSPHRASE = passphrase;
    await live.assertNoChange();
    await live.assertWhole();
  });

  it("goes to another back end by export and import", async () => {
    const file = join(live.home.root, "state.json");
    await live.pulumi("stack", "export", "--file", file);
    Object.assign(live.project.env, S3_ENV, await s3.backend("state"));
    await live.pulumi("stack", "init", "prod");
    await live.pulumi("stack", "import", "--file", file);
    await live.assertNoChange();
    await live.assertWhole();
    await live.pulumi("destroy", "--yes", "--skip-preview");
    assert.deepEqual(fs.readdirSync(join(live.home.path, "networks")), []);
  });
});
