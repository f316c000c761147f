import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { identify, isAlive } from "../../dist/lib/os/process-identity.js";
import { Supervisor } from "../../dist/lib/runtimes/process/supervisor.js";
import { pollUntil, within } from "../../dist/lib/util/wait.js";
import { FABRICX, Home } from "../support/home.mjs";
import { Observer } from "./observer.mjs";
import { PLATFORMS, signalIfAlive } from "./platforms.mjs";

/** Above the longest that a kubelet waits before it starts a container again. */
const RECOVERY_MS = 360_000;
const FAILOVER_MS = 90_000;

/** Four parties and two committers under load, and the checks that must hold after each fault. */
export class Arena {
  home = new Home();
  #edits = 0;
  #mounts = [];

  constructor(runtime) {
    this.runtime = runtime;
    this.platform = new PLATFORMS[runtime]();
  }

  async open(ordering, { sharesDisk }) {
    if (sharesDisk) this.#mount(this.home.path);
    const placement = await this.platform.open(this.home.withoutCheckpoints());
    this.args = { ...placement, ordering, parties: 4, committers: 2, namespaces: { token: {} } };
    await this.home.up(this.declare());
    // Some faults kill an `up`, which then needs its checkpoints.
    delete this.home.env.PULUMI_SKIP_CHECKPOINTS;
    this.network = this.home.network();
    this.supervisor = new Supervisor(this.network.folder);
    await this.home.run("backup");
    this.observer = new Observer(this.home);
    await this.observer.call("openAccounts");
    await this.observer.call("start");
  }

  declare(settings) {
    const backup = { repository: join(this.home.root, "repository"), password: "only for this run", keep: { last: 2 } };
    return this.home.stack("demo", { ...this.args, settings }, { "fabric-x:backup": backup });
  }

  /** A stack that differs from the one before in a setting of the routers or of the query services. */
  editedStack(role) {
    const value = 4 + (++this.#edits % 1000);
    const router = { Router: { NumberOfStreamsPerConnection: 4 + (this.#edits % 5) } };
    this.settings = { ...this.settings, [role]: role === "router" ? router : { "min-batch-keys": value } };
    return this.declare(this.settings);
  }

  command(...args) {
    return this.home.spawn([process.execPath, FABRICX, ...args.map(String)]);
  }

  nodesOf(partyId) {
    return this.network.nodes.filter((node) => node.partyId === partyId);
  }

  nodeOf(partyId, role) {
    return this.nodesOf(partyId).find((node) => node.role === role);
  }

  /** Of those that run. A process leads a group, which is signalled as a whole. */
  async targetsOf(nodes) {
    const pids = (await Promise.all(nodes.map((node) => this.platform.pidOf(node)))).filter(Boolean);
    return pids.map((pid) => (this.runtime === "process" ? -pid : pid));
  }

  /** Gives the function that lets them go on. */
  async freeze(nodes) {
    const targets = await this.targetsOf(nodes);
    const identities = targets.map((target) => identify(Math.abs(target)));
    for (const target of targets) signalIfAlive(target, "SIGSTOP");
    return () => targets.forEach((target, index) => isAlive(identities[index]) && signalIfAlive(target, "SIGCONT"));
  }

  async kill(nodes, ...otherTargets) {
    const targets = [...otherTargets, ...(await this.targetsOf(nodes))];
    const victims = targets.flatMap((target) => identify(Math.abs(target)) ?? []);
    for (const target of targets) signalIfAlive(target, "SIGKILL");
    assert.ok(await pollUntil(() => !victims.some(isAlive), 20_000));
  }

  #mount(path) {
    fs.mkdirSync(path);
    execFileSync("mount", ["-t", "tmpfs", "-o", "size=2g", "tmpfs", path]);
    this.#mounts.unshift(path);
  }

  /** Moves the data of stopped processes onto small disks of their own, and gives their paths. */
  mountDisks(nodes) {
    const paths = nodes.map(({ location }) => join(location.folder, "data"));
    for (const path of paths.filter((each) => !this.#mounts.includes(each))) {
      fs.renameSync(path, `${path}.old`);
      this.#mount(path);
      execFileSync("cp", ["-a", `${path}.old/.`, path]);
      fs.rmSync(`${path}.old`, { recursive: true });
    }
    return paths;
  }

  async assertKeepsOrdering() {
    assert.ok(await this.observer.call("goesOn", FAILOVER_MS), "the other parties do not go on");
  }

  /** Every node runs, the load goes on, and every copy has a new transaction. */
  async awaitRecovery() {
    const { observer } = this;
    let down = [];
    const allRun = async () => (down = await observer.call("namesOfStopped")).length === 0;
    const goesOn = await observer.call("goesOn", RECOVERY_MS);
    await allRun();
    assert.ok(goesOn, `nothing commits; down: ${down.join(", ") || "none"}`);
    const deadline = Date.now() + RECOVERY_MS;
    for (;;) {
      assert.ok(await pollUntil(allRun, deadline - Date.now(), 250), `still down: ${down.join(", ")}`);
      try {
        // It would wait for ever for a copy that crawls.
        const proof = observer.call("proveReady", { stallTimeoutMs: RECOVERY_MS }).then(() => true);
        assert.ok(await within(deadline - Date.now() + 1000, proof), "a copy does not catch up");
        break;
      } catch (error) {
        if (Date.now() > deadline) throw error;
      }
    }
    // A node that returns may stop the ledger after the probe, and that belongs to this fault.
    assert.ok(await observer.call("goesOn", RECOVERY_MS), "nothing commits since every copy had the probe");
  }

  /** `whole` leaves nothing to earlier audits. */
  async assertSound({ whole = false } = {}) {
    assert.deepEqual(await this.observer.call("takeFailures"), []);
    const checkpoint = whole ? [] : ["--checkpoint", join(this.home.root, "checkpoint")];
    assert.deepEqual((await this.home.run("verify", "--state", ...checkpoint)).findings, []);
  }

  /** Ends the load, and holds its whole history against each committer's database. Gives the history's counts. */
  async judge() {
    await this.observer.call("stop");
    await this.observer.call("proveReady", {});
    await this.assertSound({ whole: true });
    const { complaints, ...counts } = await this.observer.call("judge", join(this.home.root, "history.jsonl"));
    assert.deepEqual(complaints.slice(0, 20), []);
    return counts;
  }

  /** An engine or a cluster takes its logs with it. */
  async saveLogs(folder) {
    for (const { name } of this.network?.nodes ?? []) {
      const { stdout } = await this.home.try("logs", name, "--lines", 20_000);
      fs.writeFileSync(join(folder, `${name}.log`), stdout);
    }
  }

  async close({ keepFiles = false } = {}) {
    this.observer?.close();
    if (keepFiles && this.runtime !== "process") await this.saveLogs(this.home.root);
    else if (keepFiles || this.#mounts.length > 0) await this.home.try("stop");
    await this.supervisor?.stop();
    await this.platform.close();
    // The disks end with this run's namespace.
    if (keepFiles && this.#mounts.length > 0) execFileSync("cp", ["-a", this.home.path, join(this.home.root, "copy")]);
    if (keepFiles) return;
    for (const path of this.#mounts) execFileSync("umount", [path]);
    await this.home.dispose();
  }
}
