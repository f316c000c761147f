import assert from "node:assert/strict";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import { packageFolder } from "../../dist/lib/os/folders.js";

const script = (name) => fileURLToPath(new URL(name, import.meta.url));

export const examplePath = (name, file = "index.js") => join(packageFolder, "dist/examples", name, file);

/** A user's own Pulumi project, outside this repository, with the library installed. */
export class Project {
  /** Added to the environment of its commands. */
  env = {};

  constructor(home, name = "app") {
    this.home = home;
    this.folder = join(home.root, name);
    for (const [name, target] of [
      ["pulumi-fabric-x", packageFolder],
      ["@pulumi/pulumi", join(packageFolder, "node_modules/@pulumi/pulumi")],
    ]) {
      const link = join(this.folder, "node_modules", name);
      fs.mkdirSync(dirname(link), { recursive: true });
      fs.symlinkSync(target, link);
    }
    fs.writeFileSync(join(this.folder, "package.json"), "{}");
    const runtime = { name: "nodejs", options: { typescript: false } };
    fs.writeFileSync(join(this.folder, "Pulumi.yaml"), stringify({ name, runtime }));
  }

  write(source) {
    fs.writeFileSync(join(this.folder, "index.js"), source);
    return this;
  }

  example(name) {
    return this.write(`module.exports = { ...require(${JSON.stringify(examplePath(name))}) };`);
  }

  /** Runs `up`, `preview`, `refresh` or `destroy` through the Automation API, which needs no language host. */
  async try(action, config = {}) {
    const argv = [process.execPath, script("run-inline.cjs"), action, JSON.stringify(config)];
    return this.home.spawn(argv, { cwd: this.folder, env: this.home.pulumiEnv() }).done;
  }

  async run(action, config) {
    const { code, stdout, stderr } = await this.try(action, config);
    assert.equal(code, 0, stderr.slice(-6000));
    return JSON.parse(stdout);
  }

  /** Starts the Pulumi CLI as a user types it. The last argument may be `{ input }`. */
  spawnPulumi(...args) {
    const options = typeof args.at(-1) === "object" ? args.pop() : {};
    const env = { ...this.home.pulumiEnv(), ...this.env };
    return this.home.spawn(["pulumi", ...args], { ...options, cwd: this.folder, env });
  }

  tryPulumi(...args) {
    return this.spawnPulumi(...args).done;
  }

  async pulumi(...args) {
    const { code, stdout, stderr } = await this.tryPulumi(...args);
    assert.equal(code, 0, `${stdout.slice(-6000)}\n${stderr}`);
    return stdout;
  }
}
