import assert from "node:assert/strict";
import { freeBasePort, Home } from "./home.mjs";
import { changedKeys, pidsOf } from "./inspect.mjs";
import { Project } from "./project.mjs";
import { ordering } from "./requirements.mjs";

const NETWORK = "fabric-x:index:FabricXNetwork";

/** A user's project with a network that holds data, driven by the Pulumi CLI. */
export class LiveProject {
  home = new Home();
  project = new Project(this.home);
  #writes = 0;

  async start() {
    this.args = { runtime: "process", ordering, basePort: await freeBasePort(), namespaces: { token: {} } };
    this.declare();
    await this.pulumi("stack", "init", "dev");
    await this.up();
    await this.home.run("put", "token", "alice", "100");
    this.keys = await this.#keys();
    return this;
  }

  /** `source` makes `network`. It sees the library's exports, `pulumi`, and the usual arguments as `args` and `short`. */
  declare(source = 'const network = new FabricXNetwork("demo", short);') {
    this.project.write(`
      const pulumi = require("@pulumi/pulumi");
      const { Committer, FabricXNetwork, OrdererGroup, Party, ResticBackup } = require("pulumi-fabric-x");
      const args = ${JSON.stringify(this.args)};
      const short = { ...args, committers: 1 };
      const NETWORK = "${NETWORK}";
      ${source}
      const { genesisHash, organisations, namespaceKeys } = network;
      exports.keys = { genesisHash, organisations, namespaceKeys };`);
  }

  pulumi(...args) {
    return this.project.pulumi(...args);
  }

  up(...flags) {
    return this.pulumi("up", "--yes", "--skip-preview", ...flags);
  }

  assertNoChange() {
    return this.pulumi("preview", "--expect-no-changes");
  }

  async assertRefused(pattern, ...args) {
    const { code, stdout, stderr } = await this.project.tryPulumi(...args);
    assert.notEqual(code, 0, stdout);
    assert.match(stdout + stderr, pattern);
  }

  async state() {
    return JSON.parse(await this.pulumi("stack", "export")).deployment;
  }

  /** The URNs of the resources with these names. */
  async urns(...names) {
    const { resources } = await this.state();
    return names.map((name) => resources.find(({ urn }) => urn.endsWith(`::${name}`)).urn);
  }

  async #keys() {
    return JSON.parse(await this.pulumi("stack", "output", "keys", "--json", "--show-secrets"));
  }

  /** Gives the names of the nodes that `work` has restarted. */
  async restartsBy(work) {
    const before = pidsOf(this.home, "demo");
    await work();
    return changedKeys(before, pidsOf(this.home, "demo"));
  }

  async assertServes() {
    assert.equal((await this.home.run("put", "token", `write-${this.#writes++}`, "1")).status, "COMMITTED");
    assert.equal((await this.home.run("get", "token", "alice")).value, "100");
  }

  async assertWhole() {
    assert.deepEqual(await this.#keys(), this.keys);
    await this.assertServes();
  }

  dispose() {
    return this.home.dispose();
  }
}
