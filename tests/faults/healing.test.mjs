import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { isAlive } from "../../dist/lib/os/process-identity.js";
import { Supervisor } from "../../dist/lib/runtimes/process/supervisor.js";
import { OTHERS_EVERY_MS } from "../../dist/lib/supervisor/healer.js";
import { pollUntil, sleep } from "../../dist/lib/util/wait.js";
import { STALLED_MS } from "../../dist/lib/workarounds/hung-consenter.js";
import { SETTLING_MS } from "../../dist/lib/workarounds/standstill.js";
import { needsDocker } from "../support/docker/engine.mjs";
import { FABRICX, Home } from "../support/home.mjs";
import { NO_CHANGES } from "../support/inspect.mjs";
import { needsCluster } from "../support/kubernetes.mjs";
import { needs, needsNetwork } from "../support/requirements.mjs";
import { PLATFORMS, sendLong, tearWriteAheadLog } from "./platforms.mjs";

const HEALING_MS = 150_000;

/** Gives what a suite of one runtime needs for tests of its own. */
function healsUnattended(runtime, prepare) {
  const platform = new PLATFORMS[runtime]();
  let home, stack;
  let writes = 0;
  const nodeNamed = (name) => home.network().nodes.find((node) => node.name === name);
  const pidOf = (name) => platform.pidOf(nodeNamed(name));
  const status = async () => JSON.parse((await home.try("status", "--json")).stdout);
  const put = async () => assert.equal((await home.run("put", "token", "key", ++writes)).status, "COMMITTED");

  /** Writes go on meanwhile if `isBusy`, since some faults show only while there are decisions. */
  async function untilHealed(fault, node, { isBusy = false } = {}) {
    let healing;
    const isReported = async () => {
      if (isBusy) await put();
      ({ healing } = await status());
      return healing.acts.some((act) => act.fault === fault && act.node === node);
    };
    assert.ok(await pollUntil(isReported, HEALING_MS, 1000), JSON.stringify(healing));
  }

  async function untilWell() {
    let troubles;
    const isWell = async () => (troubles = (await status()).troubles).length === 0;
    assert.ok(await pollUntil(() => put().then(isWell), HEALING_MS, 1000), JSON.stringify(troubles));
  }

  before(async function () {
    await needs(this, "arma");
    await prepare(this);
    home = new Home().withoutCheckpoints();
    stack = home.stack("demo", {
      ...(await platform.open(home)),
      parties: 4,
      committers: 1,
      namespaces: { token: {} },
    });
    await home.up(stack);
    await untilWell();
  });
  after(async () => {
    await platform.close();
    await home?.dispose();
  });

  it("frees a committer that a long id has halted", async () => {
    const { txId } = await sendLong(home, "id", 3000);
    await untilHealed("long-key", "p1-sidecar");
    await untilWell();
    assert.equal((await home.run("tx", txId)).status, "COMMITTED");
  });

  it("passes the lead on when the primary batcher is stopped, and leaves that stopped", async () => {
    await home.run("stop", "p2-batcher");
    await untilHealed("failed-primary", "p2-batcher");
    await put();
    assert.equal(await pidOf("p2-batcher"), undefined);
    await home.run("start");
    await untilWell();
  });

  it("restarts a batcher and a router that take no decisions, and no other node", async () => {
    // They must have been seen to take some.
    for (let second = 0; second < 22; second += 2) await sleep(2000).then(put);
    const frozen = await Promise.all(["p3-batcher", "p3-router"].map(pidOf));
    const others = () => Promise.all(["p4-batcher", "p4-router"].map(pidOf));
    const before = await others();
    for (const pid of frozen) process.kill(pid, "SIGSTOP");
    await untilHealed("deaf-batcher", "p3-batcher", { isBusy: true });
    await untilHealed("deaf-router", "p3-router", { isBusy: true });
    await untilWell();
    for (const name of ["p3-batcher", "p3-router"]) assert.ok(!frozen.includes(await pidOf(name)), name);
    assert.deepEqual(await others(), before);
  });

  it("restarts an assembler that stands still while its consenter decides", async () => {
    // The healer must have had an answer from it, or it takes it for one that is still starting.
    await sleep(3 * OTHERS_EVERY_MS);
    const [frozen, consenter] = await Promise.all(["p2-assembler", "p2-consenter"].map(pidOf));
    process.kill(frozen, "SIGSTOP");
    await untilHealed("deaf-assembler", "p2-assembler");
    await untilWell();
    assert.equal(await pidOf("p2-consenter"), consenter);
  });

  it("restarts a hung consenter that the quorum needs, and leaves one that was stopped on purpose", async () => {
    await home.run("stop", "p3-consenter");
    await put();
    process.kill(await pidOf("p4-consenter"), "SIGSTOP");
    await put();
    await untilHealed("hung-consenter", "p4-consenter");
    assert.equal(await pidOf("p3-consenter"), undefined);
    await home.run("start");
    await untilWell();
  });

  it("restarts nothing while all consenters are paused, as in a backup", async () => {
    await sleep(SETTLING_MS);
    const names = [1, 2, 3, 4].map((party) => `p${party}-consenter`);
    const pids = await Promise.all(names.map(pidOf));
    for (const pid of pids) process.kill(pid, "SIGSTOP");
    await sleep(3 * STALLED_MS);
    for (const pid of pids) process.kill(pid, "SIGCONT");
    await put();
    assert.deepEqual(await Promise.all(names.map(pidOf)), pids);
  });

  for (const name of ["p1-router", "p1-batcher", "p2-consenter"]) {
    it(`brings ${name} back with a torn write-ahead log`, async () => {
      const pid = await pidOf(name);
      process.kill(pid, "SIGSTOP");
      await tearWriteAheadLog(platform, nodeNamed(name));
      process.kill(pid, "SIGKILL");
      if (runtime === "docker") await untilHealed("torn-write-ahead-log", name);
      assert.ok(await pollUntil(async () => ![pid, undefined].includes(await pidOf(name)), HEALING_MS, 500));
      await untilWell();
    });
  }

  it("restarts all batchers when they hang at once, but sends no probe while the ledger is only idle", async () => {
    const heights = async () => (await status()).nodes.map(({ height }) => height);
    await untilWell();
    const idle = await heights();
    assert.ok(idle.some((height) => height > 1));
    await sleep(45_000);
    assert.deepEqual(await heights(), idle);

    const consenter = await pidOf("p1-consenter");
    for (const party of [1, 2, 3, 4]) process.kill(await pidOf(`p${party}-batcher`), "SIGSTOP");
    const writing = home.run("put", "token", "key", "late", "--timeout", 200);
    await untilHealed("stalled-ordering", undefined);
    assert.equal((await writing).status, "COMMITTED");
    assert.equal(await pidOf("p1-consenter"), consenter);
    await untilWell();
  });

  it("rebuilds a committer whose database has lost its data", async () => {
    await put();
    await platform.emptyVolumes([nodeNamed("p1-postgres")]);
    await untilHealed("empty-volume", "p1-postgres");
    const isRebuilt = async () => (await home.try("get", "token", "key")).stdout.trim() === String(writes);
    assert.ok(await pollUntil(isRebuilt, HEALING_MS, 1000));
    await untilWell();
  });

  it("tells of its acts in status, the metrics and the explorer", async () => {
    const read = async (command, path) => {
      const { url, end } = await home.serve(command);
      const script = "fetch(new URL(...process.argv.slice(1))).then((reply) => reply.text()).then(console.log)";
      return (await home.spawn([process.execPath, "-e", script, path, url]).done.finally(end)).stdout;
    };
    assert.match((await home.try("status")).stdout, /Healed in the last day: \d+ faults/);
    assert.match(
      await read("metrics", "/metrics"),
      /^fabricx_healing_acts_total\{network="demo",node="p4-consenter",fault="hung-consenter"\} [1-9]/m,
    );
    assert.match(await read("explorer", "/healing"), /p3-batcher stands still behind the others/);
  });

  it("has changed nothing that a preview shows, and no block", async () => {
    assert.deepEqual((await home.run("preview", stack, "--refresh")).changes, NO_CHANGES);
    assert.deepEqual((await home.run("verify", "--state")).findings, []);
  });

  return { platform, nodeNamed, status, put, untilHealed, untilWell, home: () => home, stack: () => stack };
}

describe("the healer of processes @long", function () {
  this.timeout(600_000);
  const suite = healsUnattended("process", (context) => needsNetwork(context, "arma"));
  const { platform, nodeNamed, status, untilHealed, untilWell, home } = suite;
  const isLogged = (words) => words.test(fs.readFileSync(new Supervisor(home().network().folder).log, "utf8"));

  it("fills no consenter while too few others answer, and no folder that may await its disk", async () => {
    const data = await platform.dataOf(nodeNamed("p1-assembler"));
    fs.renameSync(data, `${data}.away`);
    fs.mkdirSync(data);
    process.kill(await platform.pidOf(nodeNamed("p1-assembler")), "SIGKILL");
    await home().run("stop", "p3-consenter");
    await platform.emptyVolumes([nodeNamed("p4-consenter")]);
    assert.ok(await pollUntil(() => isLogged(/p4-consenter is not filled while 2 consenters answer/), HEALING_MS));
    await home().try("start", "p3-consenter");
    await untilHealed("empty-volume", "p4-consenter");
    assert.deepEqual(fs.readdirSync(data), []);

    fs.renameSync(`${data}.away`, data);
    await untilWell();
    assert.ok(!(await status()).healing.acts.some(({ node, fault }) => node === "p1-assembler" && fault !== "crash"));
  });
});

describe("the healer of containers @long", function () {
  this.timeout(600_000);
  const { platform, nodeNamed, status, untilHealed, untilWell, home, stack } = healsUnattended("docker", needsDocker);

  it("is missed by status, and resume brings it back", async () => {
    await new Supervisor(home().network().folder).stop();
    const [{ text, help }] = (await status()).troubles;
    assert.deepEqual([text, help], ["No supervisor runs, so a node that hangs stays so.", "fabricx resume"]);
    await home().run("resume");
    assert.deepEqual((await status()).troubles, []);
  });

  it("restarts nodes that hung before the healer began", async () => {
    const faults = { "p2-consenter": "hung-consenter", "p4-assembler": "deaf-assembler", "p4-router": "deaf-router" };
    await new Supervisor(home().network().folder).stop();
    for (const name of Object.keys(faults)) process.kill(await platform.pidOf(nodeNamed(name)), "SIGSTOP");
    await home().run("resume");
    for (const [name, fault] of Object.entries(faults)) await untilHealed(fault, name, { isBusy: true });
    await untilWell();
  });

  it("is not needed for start to mend a torn write-ahead log", async () => {
    await home().run("stop", "p2-router");
    await tearWriteAheadLog(platform, nodeNamed("p2-router"));
    await home().run("start");
    assert.ok(!(await status()).healing.acts.some(({ node }) => node === "p2-router"));
  });

  it("ends with the network", async () => {
    const supervisor = new Supervisor(home().network().folder).liveProcess();
    await home().run("destroy", stack(), "--yes");
    assert.equal(isAlive(supervisor), false);
    await platform.engine.assertNothingLeft(home());
  });
});

describe("the healer of pods @long", function () {
  this.timeout(600_000);
  const suite = healsUnattended("kubernetes", needsCluster);
  const { platform, nodeNamed, status, put, untilHealed, untilWell, home, stack } = suite;
  const kubectl = (...args) => platform.cluster.kubectl("-n", "fabricx-demo", ...args);

  it("holds back a batcher whose party's volumes are emptied, and gives it its batches", async () => {
    const chainsOf = async (name) => {
      const chains = join(await platform.dataOf(nodeNamed(name)), "store/chains");
      const files = fs.readdirSync(chains, { recursive: true }).filter((path) => /blockfile/.test(path));
      return new Map(files.map((path) => [path, fs.statSync(join(chains, path)).size]));
    };
    await put();
    const sizes = [...(await chainsOf("p2-batcher"))].filter(([, size]) => size > 0);
    assert.ok(sizes.length > 0);
    await kubectl("scale", "deployment/demo-healer", "--replicas=0");
    await platform.emptyVolumes(["router", "batcher", "consenter", "assembler"].map((role) => nodeNamed(`p2-${role}`)));
    const isHeld = async () => /has lost its data/.test((await home().try("logs", "p2-batcher")).stdout);
    assert.ok(await pollUntil(isHeld, HEALING_MS, 1000));
    await put();
    assert.equal(await platform.pidOf(nodeNamed("p2-batcher")), undefined);

    await kubectl("scale", "deployment/demo-healer", "--replicas=1");
    await untilHealed("empty-volume", "p2-batcher");
    await untilWell();
    const regained = await chainsOf("p2-batcher");
    assert.deepEqual(
      sizes.filter(([path]) => !(regained.get(path) > 0)),
      [],
    );
    // The quorum now needs party 2.
    await home().run("stop", "--party", 3);
    await put();
    await home().run("start");
    await untilWell();
    assert.deepEqual((await home().run("verify", "--state")).findings, []);
  });

  it("may restart consenters and batchers, and neither read a consenter's key nor edit a workload", async () => {
    const account = "--as=system:serviceaccount:fabricx-demo:demo-healer";
    const may = (words) => kubectl("auth", "can-i", ...words.split(" "), account).catch(() => "no");
    assert.equal(await may("delete pod/demo-p1-consenter-0"), "yes");
    for (const words of [
      "get secret/demo-p1-consenter",
      "create pod/demo-p1-consenter-0 --subresource=exec",
      "delete pod/demo-p1-postgres-0",
      "patch deployment/demo-p1-coordinator",
      "list secrets",
      "create pods",
      "patch statefulset/demo-p1-consenter --subresource=scale",
      "patch configmap/demo-p1-batcher",
    ]) {
      assert.equal(await may(words), "no", words);
    }
  });

  it("waits during a change, and keeps its report through the new pod that the change brings", async () => {
    const { acts } = (await status()).healing;
    const text = fs.readFileSync(stack(), "utf8");
    fs.writeFileSync(stack(), `${text}    batching: { timeoutMs: 80 }\n`);
    const { done } = home().spawn([process.execPath, FABRICX, "up", stack(), "--yes"]);
    const isPaused = async () =>
      (await kubectl("get", "configmap/demo-healer", "-o=jsonpath={.data.paused}")) === "true";
    assert.ok(await pollUntil(isPaused, HEALING_MS, 500));
    const { code, stderr } = await done;
    assert.equal(code, 0, stderr);
    assert.equal(await isPaused(), false);
    await kubectl("rollout", "status", "deployment/demo-healer");
    assert.deepEqual((await status()).healing.acts.slice(0, acts.length), acts);
  });

  it("ends with the network", async () => {
    await home().run("destroy", stack(), "--yes");
    assert.doesNotMatch(await platform.cluster.kubectl("get", "namespaces"), /fabricx-demo/);
  });
});
