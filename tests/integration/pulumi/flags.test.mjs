import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { LiveProject } from "../../support/habits.mjs";
import { FATAL_SETTINGS } from "../../support/inspect.mjs";
import { needs, needsNetwork, ordering } from "../../support/requirements.mjs";

const repeated = (flag, values) => values.flatMap((value) => [flag, value]);

describe(`Pulumi's flags and options, on a network that holds data (${ordering}) @long`, () => {
  let live;
  let isDestroyed = false;
  const declare = (more, options = "{}", before = "") =>
    live.declare(`${before}; const network = new FabricXNetwork("demo", { ...short, ${more} }, ${options});`);
  const logAt = (logLevel) => `settings: ${JSON.stringify({ query: { logLevel }, verifier: { logLevel } })}`;

  before(async function () {
    await needsNetwork(this);
    await needs(this, "pulumi-language-nodejs");
    live = new LiveProject();
    await live.start();
  });
  afterEach(() => isDestroyed || live.assertWhole());
  after(() => live?.dispose());

  it("up --target and --exclude restart only what they let through, and the next up does the rest", async () => {
    const [query] = await live.urns("demo-p1-query");
    declare(logAt("debug"));
    assert.deepEqual(await live.restartsBy(() => live.up("--target", query)), ["p1-query"]);
    declare(logAt("error"));
    assert.deepEqual(await live.restartsBy(() => live.up("--exclude", query)), ["p1-verifier"]);
    assert.deepEqual(await live.restartsBy(() => live.up()), ["p1-query"]);
  });

  it("up --plan applies a saved plan, and refuses a program that has moved on", async () => {
    const plan = join(live.home.root, "plan.json");
    live.project.env.PULUMI_EXPERIMENTAL = "true";
    declare(logAt("info"));
    await live.pulumi("preview", "--save-plan", plan);
    declare(logAt("debug"));
    const refused = () => live.assertRefused(/violates plan/, "up", "--yes", "--plan", plan);
    assert.deepEqual(await live.restartsBy(refused), []);
    declare(logAt("info"));
    assert.deepEqual(await live.restartsBy(() => live.up("--plan", plan)), ["p1-query", "p1-verifier"]);
    delete live.project.env.PULUMI_EXPERIMENTAL;
    live.declare();
    await live.up();
  });

  it("up --replace restarts a node on its data, and keeps the manifest", async () => {
    const urns = await live.urns("demo-p1-postgres", "demo-p1-sidecar", "demo-manifest");
    const marker = join(live.home.nodeFolder("demo", "p1-sidecar"), "data", "kept");
    fs.writeFileSync(marker, "");
    assert.deepEqual(await live.restartsBy(() => live.up(...repeated("--replace", urns))), [
      "p1-postgres",
      "p1-sidecar",
    ]);
    assert.ok(fs.existsSync(marker));
    await live.assertNoChange();
  });

  it("up --replace is refused for what holds keys or the genesis block", async () => {
    const refusals = {
      "demo-layout": /already holds a network of this name/,
      "demo-channel": /would make the genesis block anew/,
      "demo-namespace-seed": /would make the namespace keys anew/,
      "demo-Party2MSP-ca": /would change its CA/,
      "demo-p1-postgres-password": /raise databasePasswordGeneration/,
    };
    const urns = await live.urns(...Object.keys(refusals));
    for (const [index, refusal] of Object.values(refusals).entries()) {
      await live.assertRefused(refusal, "up", "--yes", "--replace", urns[index]);
    }
  });

  it("up deletes nothing when an output turns out to be wrong, even with the network's checks excluded", async () => {
    const [layout] = await live.urns("demo-layout");
    declare("basePort: pulumi.output(-1)");
    for (const flags of [[], ["--exclude", layout]]) {
      const refused = () =>
        live.assertRefused(/basePort: -1 is not allowed/, "up", "--yes", "--skip-preview", ...flags);
      assert.deepEqual(await live.restartsBy(refused), []);
    }
    live.declare();
    await live.assertNoChange();
  });

  it("up --refresh starts a stopped node", async () => {
    await live.home.run("stop", "p1-query");
    await live.up("--refresh");
    await live.home.run("status");
  });

  it("up --continue-on-error deletes nothing for a node that fails, and the next up repairs it", async () => {
    const namesIn = ({ resources }) => resources.map(({ urn }) => urn).sort();
    const before = namesIn(await live.state());
    declare(`settings: ${JSON.stringify(FATAL_SETTINGS)}`);
    await live.assertRefused(/p1-verifier/, "up", "--yes", "--skip-preview", "--continue-on-error");
    assert.deepEqual(namesIn(await live.state()), before);
    live.declare();
    await live.up();
  });

  it("destroy --target needs --target-dependents, and up then rebuilds the node from the ledger", async () => {
    const [postgres] = await live.urns("demo-p1-postgres");
    await live.assertRefused(/--target-dependents/, "destroy", "--yes", "--target", postgres);
    await live.pulumi("destroy", "--yes", "--skip-preview", "--target", postgres, "--target-dependents");
    assert.equal(fs.existsSync(live.home.nodeFolder("demo", "p1-postgres")), false);
    await live.up();
  });

  it("up after destroy --target refills a batcher, and begins no second ledger", async function () {
    await needs(this, "arma");
    const destroy = async (...nodes) => {
      const urns = await live.urns(...nodes.map((node) => `demo-${node}`));
      await live.pulumi("destroy", "--yes", "--skip-preview", "--target-dependents", ...repeated("--target", urns));
    };
    await destroy("p2-batcher", "p2-consenter");
    await live.up();
    await live.assertServes();
    assert.deepEqual((await live.home.run("verify")).findings, []);

    const quorum = ["p1-consenter", "p3-consenter", "p4-consenter"];
    const folderOf = (node) => live.home.nodeFolder("demo", node);
    await live.home.run("stop", ...quorum);
    for (const node of quorum) fs.cpSync(folderOf(node), join(live.home.root, node), { recursive: true });
    await destroy(...quorum);
    await live.assertRefused(/would begin a second ledger/, "up", "--yes", "--skip-preview");
    for (const node of quorum) fs.cpSync(join(live.home.root, node), folderOf(node), { recursive: true });
    await live.up();
  });

  it("cancel frees the stack of a killed up, and the next up finishes the change", async () => {
    declare(logAt("debug"));
    const { child, output, done } = live.project.spawnPulumi("up", "--yes", "--skip-preview");
    assert.ok(await pollUntil(() => /demo-p1-verifier updating/.test(output.stdout), 120_000, 5));
    process.kill(-child.pid, "SIGKILL");
    await done;
    await live.assertRefused(/currently locked/, "up", "--yes", "--skip-preview");
    await live.pulumi("cancel", "--yes");
    await live.up();
    await live.pulumi("refresh", "--yes", "--skip-preview", "--clear-pending-creates");
    await live.assertNoChange();
  });

  it("ignoreChanges and transforms on the component hide no change, and reach its children", async () => {
    const transform = `({ name, props, opts }) => (name === "demo-p1-query" ? { props, opts: { ...opts, protect: true } } : undefined)`;
    declare("", `{ ignoreChanges: ["settings"], transforms: [${transform}] }`);
    assert.deepEqual(await live.restartsBy(() => live.up()), ["p1-query", "p1-verifier"]);
    const { resources } = await live.state();
    assert.deepEqual(
      resources.filter(({ protect }) => protect).map(({ urn }) => urn),
      await live.urns("demo-p1-query"),
    );
  });

  it("protect refuses destroy, and dependsOn puts the whole network after another resource", async () => {
    const first = 'const first = new pulumi.StackReference("first", { name: "organization/app/dev" })';
    declare("", "{ protect: true, dependsOn: [first] }", first);
    await live.up();
    const [reference] = await live.urns("first");
    const layout = (await live.state()).resources.find(({ urn }) => urn.endsWith("::demo-layout"));
    assert.deepEqual(layout.dependencies, [reference]);
    const refused = () => live.assertRefused(/protected/, "destroy", "--yes", "--skip-preview");
    assert.deepEqual(await live.restartsBy(refused), []);
  });

  it("retainOnDelete leaves the network running, and an exported state takes it back", async () => {
    const file = join(live.home.root, "state.json");
    declare("", "{ retainOnDelete: true }");
    assert.match(await live.up(), /the keys of the CAs are only in its state/);
    await live.pulumi("stack", "export", "--file", file);
    assert.deepEqual(await live.restartsBy(() => live.pulumi("destroy", "--yes", "--skip-preview")), []);
    await live.assertServes();
    await live.pulumi("stack", "import", "--file", file);
    await live.assertNoChange();
  });

  it("retainOnDelete on one child spares its data at destroy", async () => {
    declare('transform: { node: (_, opts, { role }) => void (opts.retainOnDelete = role === "sidecar") }');
    await live.up();
    await live.pulumi("destroy", "--yes", "--skip-preview");
    isDestroyed = true;
    assert.deepEqual(fs.readdirSync(join(live.home.path, "networks/demo/nodes")), ["p1-sidecar"]);
  });
});
