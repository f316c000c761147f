import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { ProcessDriver } from "../../dist/lib/runtimes/process/driver.js";
import { TestEngine } from "../support/docker/engine.mjs";
import { freeBasePort } from "../support/home.mjs";
import { TestCluster } from "../support/kubernetes.mjs";
import { addBackupImage, BACKUP_IMAGE, itemsOf } from "../support/kubernetes/support.mjs";

// Each platform makes the place where a network runs, and reaches its nodes from outside, as a fault does.
// `pidOf` gives the id on this machine of a node's program, while it runs. `dataOf` gives the node's `data` folder.
// `emptyVolumes` is the replacement of a machine's disks: the nodes end, and find nothing when they start again.

/** A node may end at any moment, by the healer's hand too. */
export function signalIfAlive(pid, name) {
  try {
    process.kill(pid, name);
  } catch (error) {
    if (error.code !== "ESRCH") throw error;
  }
}

function emptyFolder(folder) {
  for (const name of fs.readdirSync(folder)) fs.rmSync(join(folder, name), { recursive: true, maxRetries: 5 });
}

function describeProcess(pid) {
  try {
    const [, name, parent] = /^\d+ \((.*)\) \S (\d+)/.exec(fs.readFileSync(`/proc/${pid}/stat`, "utf8"));
    return { pid, name, parent: Number(parent) };
  } catch {
    return { pid };
  }
}

function childrenOf(pid) {
  const all = fs.readdirSync("/proc").filter((name) => /^\d+$/.test(name));
  return all.map(Number).filter((each) => describeProcess(each).parent === pid);
}

class Processes {
  async open() {
    return { runtime: "process", basePort: await freeBasePort() };
  }

  async pidOf(node) {
    return new ProcessDriver(node, node.location.folder).liveProcess()?.pid;
  }

  async dataOf({ location }) {
    return join(location.folder, "data");
  }

  async emptyVolumes(nodes) {
    const pids = await Promise.all(nodes.map((node) => this.pidOf(node)));
    for (const pid of pids) process.kill(-pid, "SIGSTOP");
    for (const node of nodes) emptyFolder(await this.dataOf(node));
    for (const pid of pids) process.kill(-pid, "SIGKILL");
  }

  async close() {}
}

class Containers {
  async open(home) {
    this.engine = await TestEngine.create();
    this.engine.serve(home);
    return { runtime: "docker" };
  }

  async #inspect({ location }) {
    return JSON.parse(await this.engine.docker("container", "inspect", location.container))[0];
  }

  async pidOf(node) {
    const { State, HostConfig } = await this.#inspect(node);
    if (!State.Running || State.Restarting) return undefined;
    return HostConfig.Init ? childrenOf(State.Pid).find((pid) => describeProcess(pid).name === "arma") : State.Pid;
  }

  async dataOf(node) {
    return join((await this.#inspect(node)).Mounts.find(({ Type }) => Type === "volume").Source, "data");
  }

  async emptyVolumes(nodes) {
    const pids = await Promise.all(nodes.map((node) => this.pidOf(node)));
    const volumes = await Promise.all(nodes.map(async (node) => dirname(await this.dataOf(node))));
    // Not the engine's pause, which hangs Docker 20.10 when it catches an exec.
    for (const pid of pids) process.kill(pid, "SIGSTOP");
    for (const pid of pids.flatMap(childrenOf)) signalIfAlive(pid, "SIGSTOP");
    volumes.forEach(emptyFolder);
    for (const pid of pids) process.kill(pid, "SIGKILL");
  }

  async close() {
    await this.engine?.dispose();
  }
}

const PROGRAMS = ["arma", "entrypoint", "postgres"];

class Pods {
  async open(home) {
    this.cluster = await TestCluster.create();
    this.cluster.serve(home);
    await addBackupImage(this.cluster);
    return { runtime: "kubernetes", healing: { image: BACKUP_IMAGE } };
  }

  async podOf({ name, location }) {
    const pods = await itemsOf(this.cluster, "pods", "-n", location.namespace, `--selector=fabric-x.node=${name}`);
    return pods.find(({ metadata }) => !metadata.deletionTimestamp);
  }

  async pidOf(node) {
    const pod = await this.podOf(node);
    if (!pod?.status.containerStatuses?.[0].state.running) return undefined;
    const all = this.cluster.processesOfPod(pod.metadata.uid).map(describeProcess);
    const isChild = ({ parent }) => all.some(({ pid }) => pid === parent);
    return all.find((each) => PROGRAMS.includes(each.name) && !isChild(each))?.pid;
  }

  async dataOf({ location }) {
    const claim = ["persistentvolumeclaim", location.workload, "-n", location.namespace];
    const volume = await this.cluster.kubectl("get", ...claim, "--output=jsonpath={.spec.volumeName}");
    return join(this.cluster.machine.folder, "volumes", volume);
  }

  async emptyVolumes(nodes) {
    const folders = await Promise.all(nodes.map((node) => this.dataOf(node)));
    const pods = (await Promise.all(nodes.map((node) => this.podOf(node)))).map(({ metadata }) => metadata);
    const programs = pods
      .flatMap(({ uid }) => this.cluster.processesOfPod(uid).map(describeProcess))
      .filter(({ name }) => PROGRAMS.includes(name));
    for (const { pid } of programs) signalIfAlive(pid, "SIGSTOP");
    folders.forEach(emptyFolder);
    await this.cluster.kubectl("delete", "pod", ...pods.map(({ name }) => name), "-n", pods[0].namespace, "--now");
  }

  async close() {
    await this.cluster?.dispose();
  }
}

export const PLATFORMS = { process: Processes, docker: Containers, kubernetes: Pods };

/** Gives the node's write-ahead log a last file that was cut short, as a full disk does. */
export async function tearWriteAheadLog(platform, node) {
  const folder = join(await platform.dataOf(node), "store/wal");
  const last = fs
    .readdirSync(folder)
    .sort()
    .findLast((name) => name.endsWith(".wal"));
  const next = join(folder, `${(parseInt(last, 16) + 1).toString(16).padStart(16, "0")}.wal`);
  const { uid, gid } = fs.statSync(join(folder, last));
  fs.writeFileSync(next, "", { mode: 0o600 });
  fs.chownSync(next, uid, gid);
}

/** Gives the id and the key that it wrote. */
export async function sendLong(home, what, bytes) {
  const script = fileURLToPath(new URL("send-long.mjs", import.meta.url));
  const { code, stdout, stderr } = await home.spawn([process.execPath, script, what, String(bytes)]).done;
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}
