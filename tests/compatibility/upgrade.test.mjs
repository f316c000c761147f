import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { packageFolder } from "../../dist/lib/os/folders.js";
import { findProgram } from "../../dist/lib/os/programs/find.js";
import { pollUntil } from "../../dist/lib/util/wait.js";
import { needsDocker, TestEngine } from "../support/docker/engine.mjs";
import { NEWER, NEWER_PROGRAMS } from "../support/docker/images.mjs";
import { FABRICX, freeBasePort } from "../support/home.mjs";
import { needsCluster, TestCluster } from "../support/kubernetes.mjs";
import { needs, needsNetwork, ordering, skipFor } from "../support/requirements.mjs";
import { historyHasRelease, installRelease, RELEASE } from "./release.mjs";
import { VersionedHome } from "./versioned-home.mjs";

/**
 * `prepare` checks what the runtime needs, and gives the engine or cluster that it starts, if any.
 * `replaced` names the nodes whose containers must be made anew.
 */
function upgradesFromRelease(network, prepare, replaced = []) {
  let server, home, args, stack, backup;
  const edit = (changes) =>
    home.stack("old", { ...args, ...changes }, { "fabric-x:backup": { repository: join(home.root, "repository") } });
  const put = async (value) => assert.equal((await home.run("put", "token", "alice", value)).status, "COMMITTED");
  const get = async () => (await home.run("get", "token", "alice")).value;

  before(async function () {
    if (!historyHasRelease()) skipFor(this, `commit ${RELEASE.slice(0, 7)} in the git history (a shallow clone?)`);
    server = await prepare(this);
    await needs(this, "restic");
    home = new VersionedHome();
    server?.serve(home);
    args = { ...network, parties: 1, basePort: await freeBasePort(), namespaces: { token: {} } };
    stack = edit({});
  });
  before("deploy, write and back up with the release", async () => {
    const release = installRelease(home.root);
    home.switchTo(release);
    await home.up(stack);
    await put("before the backup");
    backup = await home.run("backup");
    await put("after the backup");
    home.assertRanOnlyChosenCopy();
    // An upgrade takes the old files away, while the nodes go on.
    fs.rmSync(release, { recursive: true });
    home.switchTo(packageFolder);
  });
  after(async () => {
    await server?.dispose();
    await home?.dispose();
  });

  it("previews no loss, and the restart of each container that it replaces", async () => {
    const { code, stdout, stderr } = await home.try("preview", stack, "--json");
    assert.ok(code === 0 || code === 2, `${stderr}\n${stdout}`);
    const { changes, dataLoss, configTransactions, restarts } = JSON.parse(stdout);
    assert.deepEqual([changes.replace, changes.delete], [replaced.length, 0], stdout);
    assert.deepEqual([dataLoss, configTransactions], [[], []], stdout);
    for (const name of replaced) assert.ok(JSON.stringify(restarts).includes(name), stdout);
    home.assertRanOnlyChosenCopy();
  });

  it("comes up with its value, and commits", async () => {
    const { changes } = await home.up(stack);
    assert.deepEqual([changes.replace, changes.delete], [replaced.length, 0]);
    home.assertRanOnlyChosenCopy();
    assert.equal(await get(), "after the backup");
    await put("after the upgrade");
  });

  it("restores the release's backup, and commits", async () => {
    await home.run("restore", backup.id, "--yes");
    assert.equal(await get(), "before the backup");
    await put("after the restore");
  });

  return { home: () => home, edit };
}

describe("a network that the release deployed on processes", () => {
  const network = { runtime: "process", ordering };
  const deployed = upgradesFromRelease(network, async (context) => {
    await needsNetwork(context);
  });

  it("is refused a newer committer, with the reason", async () => {
    const { error } = await deployed.home().exits(1, "preview", deployed.edit({ versions: NEWER }));
    assert.match(error, /versions\.committer: committer 1\.0\.5-dev cannot run this network\. Its genesis block lacks/);
  });

  it("tells an export that Fabric Smart Client cannot sign on it", async () => {
    const home = deployed.home();
    assert.match(
      (await home.run("export", join(home.root, "export"))).warnings[0],
      /genesis block lists no certificate/,
    );
  });

  it("takes a newer orderer @long", async function () {
    await needs(this, "arma", NEWER_PROGRAMS[0]);
    const home = deployed.home();
    await home.up(deployed.edit({ versions: { orderer: NEWER.orderer } }));
    assert.match(fs.readlinkSync(`/proc/${home.pidOf("old", "p1-consenter")}/exe`), /arma-1\.0\.5$/);
    assert.equal((await home.run("put", "token", "bob", "1")).status, "COMMITTED");
    assert.deepEqual((await home.run("verify", "--state")).findings, []);
  });

  it("is refused that committer rightly, since it does not run there @long", async function () {
    await needs(this, NEWER_PROGRAMS[1]);
    const home = deployed.home();
    for (const node of ["p1-verifier", "p1-validator", "p1-coordinator", "p1-sidecar"]) {
      const path = join(home.nodeFolder("old", node), "launch.json");
      const launch = JSON.parse(fs.readFileSync(path, "utf8"));
      fs.writeFileSync(path, JSON.stringify({ ...launch, path: findProgram(NEWER_PROGRAMS[1]) }));
    }
    await home.run("stop", "p1-verifier", "p1-validator", "p1-coordinator", "p1-sidecar");
    const starting = home.spawn([process.execPath, FABRICX, "start"]);
    const log = () => fs.readFileSync(join(home.nodeFolder("old", "p1-coordinator"), "node.log"), "utf8");
    const refusal = "policy not found in channel config: /Channel/Application/SnapshotEndorsement";
    const isRefused = await pollUntil(() => log().includes(refusal), 60_000, 200);
    starting.child.kill();
    await starting.done;
    assert.ok(isRefused, log().slice(-3000));
  });
});

// The release runs the development orderer only as a process.

describe("a network that the release deployed on Docker @long", () => {
  const prepare = async (context) => {
    await needsDocker(context);
    await needs(context, "arma");
    return TestEngine.create();
  };
  upgradesFromRelease({ runtime: "docker", ordering: "arma" }, prepare, ["p1-batcher", "p1-consenter"]);
});

describe("a network that the release deployed on Kubernetes @long", () => {
  upgradesFromRelease({ runtime: "kubernetes", ordering: "arma" }, async (context) => {
    await needs(context, "arma");
    await needsCluster(context);
    return TestCluster.create();
  });
});
