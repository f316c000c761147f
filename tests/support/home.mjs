import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { stringify } from "yaml";
import { connect } from "../../dist/lib/client/index.js";
import { openNetwork } from "../../dist/lib/manifest/store.js";
import { listIfPresent } from "../../dist/lib/os/files.js";
import { packageFolder, toolsFolder } from "../../dist/lib/os/folders.js";
import { findProgram } from "../../dist/lib/os/programs/find.js";
import { whyCannotListen } from "../../dist/lib/os/sockets.js";
import { ProcessDriver } from "../../dist/lib/runtimes/process/driver.js";
import { Supervisor } from "../../dist/lib/runtimes/process/supervisor.js";
import { pollUntil } from "../../dist/lib/util/wait.js";
import { watchCommand } from "./running-commands.mjs";

export const FABRICX = join(packageFolder, "bin/fabricx.js");
const INHERITED = /^(PULUMI|DOCKER|FABRICX|RESTIC|KUBE|CI$)/;

/** The start of 300 free ports, below the default bands and with their metrics below the ephemeral range. */
export async function freeBasePort() {
  for (;;) {
    const base = 10_000 + 300 * randomInt(22);
    const ports = Array.from({ length: 300 }, (_, index) => [base + index, base + index + 10_000]).flat();
    if ((await Promise.all(ports.map((port) => whyCannotListen("127.0.0.1", port)))).every((reason) => !reason))
      return base;
  }
}

/** Stops the supervisors and the nodes of a FABRICX_HOME, by their recorded identities. */
export async function stopProcessesOf(home) {
  for (const network of listIfPresent(join(home, "networks"))) {
    const folder = join(home, "networks", network);
    await new Supervisor(folder).stop();
    const names = listIfPresent(join(folder, "nodes"));
    await Promise.all(names.map((name) => new ProcessDriver({ name, port: 0 }, join(folder, "nodes", name)).stop()));
  }
}

/** A FABRICX_HOME of a test's own, and the commands that run in it. The name has a space and an accent on purpose. */
export class Home {
  root = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"));
  path = join(this.root, "ma données");
  /** A command that the others run under, such as one that enters a network namespace. */
  prefix = [];
  env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !INHERITED.test(name))),
    FABRICX_HOME: this.path,
    FABRICX_TOOLS: toolsFolder(),
    PULUMI_HOME: join(this.root, "pulumi"),
    PULUMI_SKIP_UPDATE_CHECK: "true",
    PULUMI_DISABLE_AUTOMATIC_PLUGIN_ACQUISITION: "true",
    DOCKER_HOST: `unix://${join(this.root, "no-engine.sock")}`,
  };

  /** Has Pulumi save the state only at the end, which is faster. Not for a test that kills `up` or is about the state. */
  withoutCheckpoints() {
    this.env.PULUMI_SKIP_CHECKPOINTS = "true";
    return this;
  }

  /** Writes a stack file whose network has this name, and gives its path. */
  stack(name, network, more = {}) {
    const path = join(this.root, `Pulumi.${name}.yaml`);
    fs.writeFileSync(path, stringify({ config: { "fabric-x:network": network, ...more } }));
    return path;
  }

  /** Encrypts a value into a stack file, at a path below its network's arguments. Gives the file's path. */
  async setSecret(stack, path, value) {
    const argv = [process.execPath, FABRICX, "pulumi", stack, "config", "set", "--secret", "--path", `network.${path}`];
    const { code, stderr } = await this.spawn(argv, { input: value }).done;
    assert.equal(code, 0, stderr);
    return stack;
  }

  /** Starts a command in a process group of its own. `done` never rejects. */
  spawn(argv, { env, cwd = this.root, input } = {}) {
    const [file, ...args] = [...this.prefix, ...argv];
    const child = spawn(file, args, { cwd, env: { ...this.env, ...env }, detached: true });
    const output = { stdout: "", stderr: "" };
    watchCommand(child, output);
    for (const name of ["stdout", "stderr"])
      child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
    child.stdin.end(input);
    const done = new Promise((resolve) => child.on("close", (code) => resolve({ code, ...output })));
    return { child, output, done };
  }

  /** Runs `fabricx`, whatever its exit code. */
  try(...args) {
    return this.spawn([process.execPath, FABRICX, ...args.map(String)]).done;
  }

  /** Runs `fabricx --json`, checks its exit code and gives its value. */
  async exits(expected, ...args) {
    const { code, stdout, stderr } = await this.try(...args, "--json");
    assert.equal(code, expected, `fabricx ${args.join(" ")}\n${stderr}\n${stdout.slice(0, 4000)}`);
    return JSON.parse(stdout);
  }

  run(...args) {
    return this.exits(0, ...args);
  }

  /** Starts a `fabricx` command that serves on a free port. Gives its address, and a function that ends it. */
  async serve(...args) {
    const { child, output, done } = this.spawn([process.execPath, FABRICX, ...args, "--port", "0", "--json"]);
    await pollUntil(() => output.stdout.endsWith("}\n"), 20_000);
    const { url, error } = JSON.parse(output.stdout);
    assert.ok(url, error);
    return {
      url,
      end: () => {
        child.kill();
        return done;
      },
    };
  }

  up(stack) {
    return this.run("up", stack, "--yes");
  }

  /** What the Pulumi CLI needs to run by itself, with a back end of its own. */
  pulumiEnv() {
    fs.mkdirSync(join(this.root, "backend"), { recursive: true });
    return {
      PATH: [dirname(findProgram("pulumi")), this.env.PATH].join(delimiter),
      PULUMI_BACKEND_URL: `file://${join(this.root, "backend")}`,
      PULUMI_CONFIG_PASSPHRASE: "only for this test",
    };
  }

  network(name) {
    return openNetwork(name, this.path);
  }

  client(name, options) {
    return connect(this.network(name).connection, options);
  }

  nodeFolder(network, node) {
    return join(this.path, "networks", network, "nodes", node);
  }

  pidOf(network, node) {
    return JSON.parse(fs.readFileSync(join(this.nodeFolder(network, node), "process.json"), "utf8")).pid;
  }

  /** Stops every process that was started here, by its recorded identity, and deletes the folder. */
  async dispose() {
    await stopProcessesOf(this.path);
    fs.rmSync(this.root, { recursive: true, force: true, maxRetries: 5 });
  }
}
