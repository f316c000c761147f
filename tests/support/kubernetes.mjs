import * as fs from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { findProgram, requireProgram } from "../../dist/lib/os/programs/find.js";
import { pollUntil } from "../../dist/lib/util/wait.js";
import { canMakeCgroups, Cgroup } from "./cluster/cgroup.mjs";
import { etcdEnvironment, startApiServer, startControllers } from "./cluster/control-plane.mjs";
import { Credentials } from "./cluster/credentials.mjs";
import { importImage, importStandIns } from "./cluster/images.mjs";
import { NODE_ADDRESS, NODE_NAME, OUTSIDE_ADDRESS, PROVISIONER } from "./cluster/layout.mjs";
import { networkPlugin, nodeEnvironment, startNode } from "./cluster/node.mjs";
import { canMakeMachines, Machine } from "./machine.mjs";
import { needs, skipFor } from "./requirements.mjs";

const START_TIMEOUT_MS = 180_000;
const PLUGIN = "pulumi-resource-kubernetes";

export const STORAGE_CLASS = {
  apiVersion: "storage.k8s.io/v1",
  kind: "StorageClass",
  metadata: { name: "standard", annotations: { "storageclass.kubernetes.io/is-default-class": "true" } },
  provisioner: PROVISIONER,
  volumeBindingMode: "WaitForFirstConsumer",
};

/** The programs that a cluster and its images are made of. */
export function clusterPrograms({ nodes = true } = {}) {
  const ofNode = nodes ? ["kubelet", "kube-proxy", "committer", "postgres"] : [];
  return ["kube-apiserver", "kube-controller-manager", "kube-scheduler", "kubectl", ...ofNode];
}

/** What this machine lacks to run a cluster, if anything. */
export function clusterLacks({ nodes = true } = {}) {
  if (!canMakeMachines()) return "right to make a network namespace";
  if (!etcdEnvironment()) return "etcd";
  if (!nodes) return undefined;
  if (!canMakeCgroups()) return "right to make a cgroup";
  if (!nodeEnvironment()) return "containerd";
  return networkPlugin() ? undefined : "CNI bridge plugin";
}

export async function needsCluster(context, options) {
  // Asked first, so that a machine which cannot run a cluster does not build one.
  const lacking = clusterLacks(options);
  if (lacking) skipFor(context, lacking);
  await needs(context, ...clusterPrograms(options), "pulumi", PLUGIN);
}

/**
 * A real Kubernetes cluster of one node on a machine of its own, holding stand-ins for the official images. Commands
 * run on a second machine, `outside`, which reaches the node's address but no pod or Service.
 */
export class TestCluster {
  nodeAddress = NODE_ADDRESS;
  nodeName = NODE_NAME;
  #credentials;
  #cgroup;
  #stopNode;

  /** Without `nodes` there is only the control plane, and pods stay pending. */
  static async create({ nodes = true } = {}) {
    const cluster = new TestCluster();
    try {
      await cluster.#startControlPlane();
      if (nodes) await cluster.#startNode();
      // Pods are refused until the controllers have made this account.
      await cluster.#until("kube-controller-manager", () => cluster.kubectl("get", "serviceaccount", "default"));
      return cluster;
    } catch (error) {
      await cluster.dispose();
      throw error;
    }
  }

  async #startControlPlane() {
    this.machine = await Machine.create();
    this.outside = await Machine.create();
    await this.machine.link(NODE_ADDRESS, this.outside, OUTSIDE_ADDRESS);
    this.#credentials = await Credentials.create(this.machine.folder);
    this.kubeconfig = await this.#credentials.kubeconfig("admin", "system:masters");
    await startApiServer(this.machine, this.#credentials);
    await this.#until("kube-apiserver", () => this.kubectl("get", "--raw=/readyz"));
    startControllers(this.machine, this.#credentials, this.kubeconfig);
    await this.apply(STORAGE_CLASS);
  }

  async #startNode() {
    const { machine } = this;
    this.#cgroup = new Cgroup();
    this.#stopNode = await startNode(machine, this.#credentials, this.#cgroup);
    const { cert, key } = await this.#credentials.keyPair("add-ons", "system:masters");
    const addOns = fileURLToPath(new URL("cluster/add-ons.mjs", import.meta.url));
    machine.serve("add-ons", [
      process.execPath,
      addOns,
      join(machine.folder, "volumes"),
      this.#credentials.ca,
      cert,
      key,
    ]);
    await this.#until("containerd", () => machine.run(["test", "-S", "/run/containerd/containerd.sock"]));
    await importStandIns(machine);
    await this.#until("kubelet", async () => {
      const { spec, status } = JSON.parse(await this.kubectl("get", "node", NODE_NAME, "--output=json"));
      const ready = status.conditions.find(({ type }) => type === "Ready");
      if (ready.status !== "True" || spec.taints) throw new Error(JSON.stringify([ready, spec.taints]));
    });
    await this.#until("kube-proxy", () =>
      machine.run(["sh", "-c", "iptables-save | grep -q default/kubernetes"], nodeEnvironment()),
    );
  }

  /** Waits for a check of this server to stop throwing. */
  async #until(server, check) {
    let failure;
    const passes = () =>
      check().then(
        () => true,
        (error) => {
          failure = error;
          return false;
        },
      );
    if (await pollUntil(passes, START_TIMEOUT_MS, 300)) return;
    const logs = ["node", server].filter((name) => fs.existsSync(join(this.machine.folder, `${name}.log`)));
    const tails = logs.map((name) => this.machine.log(name).slice(-3000));
    throw new Error([`${server} did not start: ${failure.message}`, ...tails].join("\n"));
  }

  /** Put before a command to run it outside the cluster. */
  get prefix() {
    return this.outside.prefix;
  }

  /** What a command needs to use this cluster as its admin, with `kubectl` and Pulumi's plugin on its PATH. */
  environment(path = process.env.PATH) {
    const folders = ["kubectl", PLUGIN].flatMap((name) => findProgram(name) ?? []).map((each) => dirname(each));
    return {
      KUBECONFIG: this.kubeconfig,
      KUBECACHEDIR: join(this.outside.folder, "cache"),
      KUBERC: "off",
      PATH: [path, ...folders].join(delimiter),
    };
  }

  /** Runs `kubectl` as the admin, from outside, and gives its output. */
  async kubectl(...args) {
    return (await this.outside.run([requireProgram("kubectl"), ...args], this.environment())).trim();
  }

  async apply(...objects) {
    const file = join(fs.mkdtempSync(join(this.outside.folder, "apply-")), "objects.json");
    fs.writeFileSync(file, JSON.stringify({ apiVersion: "v1", kind: "List", items: objects }));
    return this.kubectl("apply", "--filename", file);
  }

  /** Their ids on this machine. */
  processesOfPod(uid) {
    return this.#cgroup.processesOfPod(uid);
  }

  /** Stops a pod's processes at once and with no warning, as a power cut would. */
  freezePod(uid) {
    const pids = this.processesOfPod(uid);
    if (pids.length === 0) throw new Error(`The pod ${uid} has no processes.`);
    for (const pid of pids) {
      try {
        process.kill(pid, "SIGSTOP");
      } catch (error) {
        if (error.code !== "ESRCH") throw error;
      }
    }
  }

  /** The path of a kubeconfig for a user who has no rights until a binding names them. */
  kubeconfigFor(user) {
    return this.#credentials.kubeconfig(user, "users");
  }

  /** `config` is as in the OCI image format, such as `{ User, Entrypoint, Env }`. The tag `latest` would be pulled. */
  addImage(name, rootFolder, config = {}) {
    return importImage(this.machine, name, rootFolder, config);
  }

  /** Makes a home's commands run outside this cluster, with it as their default one. */
  serve(home) {
    home.prefix = this.prefix;
    Object.assign(home.env, this.environment(home.env.PATH));
    // The file back end would rewrite megabytes of state twice for each object, which is most of an `up`.
    return home.withoutCheckpoints();
  }

  async dispose() {
    try {
      await this.#stopNode?.();
      await this.#cgroup?.remove();
    } finally {
      await this.outside?.dispose();
      await this.machine?.dispose();
    }
  }
}
