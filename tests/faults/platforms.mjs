import * as fs from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { ProcessDriver } from "../../dist/lib/runtimes/process/driver.js";
import { TestEngine } from "../support/docker/engine.mjs";
import { freeBasePort } from "../support/home.mjs";
import { TestCluster } from "../support/kubernetes.mjs";
import { addBackupImage, BACKUP_IMAGE, itemsOf } from "../support/kubernetes/support.mjs";

// Each platform makes the place where a network runs, and reaches its nodes from outside, as a fault does.
// `pidOf` gives the id on this machine of a node's program, while it runs. `dataOf` gives the node's `data` folder.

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
    const { Running, Restarting, Pid } = (await this.#inspect(node)).State;
    return Running && !Restarting ? Pid : undefined;
  }

  async dataOf(node) {
    return join((await this.#inspect(node)).Mounts.find(({ Type }) => Type === "volume").Source, "data");
  }

  async close() {
    await this.engine?.dispose();
  }
}

const PROGRAMS = ["arma", "entrypoint", "postgres"];

function describeProcess(pid) {
  try {
    const [, name, parent] = /^\d+ \((.*)\) \S (\d+)/.exec(fs.readFileSync(`/proc/${pid}/stat`, "utf8"));
    return { pid, name, parent: Number(parent) };
  } catch {
    return { pid };
  }
}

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

  /** As when a machine's local disks are replaced: each claim stays, and its next pod finds nothing on it. */
  async emptyVolumes(nodes) {
    for (const node of nodes) {
      const [pid, data, { metadata }] = await Promise.all([this.pidOf(node), this.dataOf(node), this.podOf(node)]);
      process.kill(pid, "SIGSTOP");
      for (const name of fs.readdirSync(data)) fs.rmSync(join(data, name), { recursive: true });
      await this.cluster.kubectl("delete", "pod", metadata.name, "-n", metadata.namespace, "--now");
    }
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
