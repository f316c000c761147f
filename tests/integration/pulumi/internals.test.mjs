import assert from "node:assert/strict";
import * as fs from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import * as internals from "../../../dist/lib/os/pulumi-internals.js";
import { acceptsConnections } from "../../../dist/lib/os/sockets.js";
import { pollUntil } from "../../../dist/lib/util/wait.js";
import { Home } from "../../support/home.mjs";
import { Project } from "../../support/project.mjs";
import { needs } from "../../support/requirements.mjs";

/** One resource, whose provider writes down its arguments and then holds the run until it is told to go on. */
const PROGRAM = `const pulumi = require("@pulumi/pulumi");
const provider = {
  async create() {
    const fs = require("fs");
    fs.writeFileSync(process.env.SEEN + ".new", JSON.stringify(process.argv));
    fs.renameSync(process.env.SEEN + ".new", process.env.SEEN);
    for (let left = 1200; left > 0 && fs.existsSync(process.env.SEEN); left--)
      await new Promise((resolve) => setTimeout(resolve, 50));
    return { id: "held" };
  },
};
new pulumi.dynamic.Resource(provider, "held", {});`;

describe("what the library leans on in Pulumi's CLI and engine", () => {
  let home, project, backend, run;

  before(async function () {
    await needs(this, "pulumi");
    home = new Home();
    home.env.SEEN = join(home.root, "seen.json");
    backend = join(home.root, "backend");
    project = new Project(home).write(PROGRAM);
    run = project.try("up");
    assert.ok(await pollUntil(() => fs.existsSync(home.env.SEEN), 60_000));
  });
  after(async () => {
    if (!home) return;
    fs.rmSync(home.env.SEEN, { force: true });
    await run;
    await home.dispose();
  });

  it("finds the engine's address among a provider's arguments", async () => {
    const argv = JSON.parse(fs.readFileSync(home.env.SEEN, "utf8"));
    const { host, port } = internals.engineAddress(argv);
    const withFlags = argv.toSpliced(2, 0, "--logtostderr", "-v=9", "--tracing", "http://127.0.0.1:9411");
    assert.deepEqual(internals.engineAddress(withFlags), { host, port });
    assert.equal(await acceptsConnections(host, port), true);
  });

  it("finds who holds a stack's lock, in the back end and in the CLI's refusal, until the run ends", async () => {
    const pid = internals.localLockHolder(backend, "app", "test");
    assert.deepEqual([internals.isPulumiProcess(pid), internals.isPulumiProcess(process.pid)], [true, false]);
    const { stderr } = await project.try("refresh");
    assert.equal(internals.isLockError(stderr), true, stderr);
    assert.deepEqual(internals.lockHoldersIn(stderr)[0], { host: hostname(), pid });
    fs.rmSync(home.env.SEEN);
    assert.equal((await run).code, 0);
    assert.equal(internals.localLockHolder(backend, "app", "test"), undefined);
  });

  it("mends a state whose attributes a kill left empty", async () => {
    fs.writeFileSync(`${internals.statePathIn(backend, "app", "test")}.attrs`, "");
    await assert.rejects(project.pulumi("stack", "export", "--stack", "test"));
    internals.removeEmptyAttributes(backend);
    assert.match(await project.pulumi("stack", "export", "--stack", "test"), /"id": "held"/);
  });

  it("writes a state into a new back end, which the CLI reads", async () => {
    const state = fs.readFileSync(internals.statePathIn(backend, "app", "test"));
    fs.rmSync(backend, { recursive: true });
    internals.writeStateFile(backend, internals.statePathIn(backend, "app", "test"), state);
    assert.match(await project.pulumi("stack", "export", "--stack", "test"), /"id": "held"/);
  });

  it("finds the back end of the last login", async () => {
    const url = `file://${fs.mkdtempSync(join(home.root, "other-"))}`;
    await project.pulumi("login", url);
    assert.equal(internals.loggedInBackend(home.env), url);
    project.env.PULUMI_BACKEND_URL = "";
    assert.equal(JSON.parse(await project.pulumi("whoami", "--json", "--non-interactive")).url, url);
  });
});
