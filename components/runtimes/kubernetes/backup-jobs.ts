import type { types } from "@pulumi/kubernetes";
import * as pulumi from "@pulumi/pulumi";
import type { KubernetesRuntime } from "../../../lib/args/network.js";
import type { BackupSpec } from "../../../lib/backup/args.js";
import { DEFAULT_TIMEOUT, secondsIn } from "../../../lib/backup/duration.js";
import type { Task } from "../../../lib/backup/job.js";
import { usesAzureIdentity } from "../../../lib/backup/repository/address.js";
import type { JobBundle } from "../../../lib/backup/schedule/bundle.js";
import { cronJobNameOf } from "../../../lib/backup/schedule/cron-jobs.js";
import { canonicalZone, schedulesOf } from "../../../lib/backup/schedule/times.js";
import { LABELS } from "../../../lib/runtimes/contract/labels.js";
import { namespacesUsedBy } from "../../../lib/runtimes/kubernetes/planning.js";
import { clusterNameOf } from "../../../lib/runtimes/kubernetes/rules.js";
import { expected } from "../../../lib/util/errors.js";
import type { Deferred } from "../../deferred.js";
import type { FabricXNetwork } from "../../network/index.js";
import { bundleJob, type ScheduledJob } from "../../restic-backup/bundle.js";
import { backupRules, drillRules, shipperRules } from "./backup-rights.js";
import { claimSpecOf, loadKubernetes, lockedDown, metadataOf, quantities, runAs } from "./cluster.js";
import { asPod, type ClusterResources } from "./index.js";
import { networkLabels } from "./labels.js";
import { declareRole, type Rule } from "./rights.js";

/** `node` in the image. */
const USER = 1000;
const HOME = "/work";
const BUNDLE_FOLDER = "/parcel";
const BUNDLE_FILE = "parcel.json";
/** For the run to resume the nodes and send its notices once its own time-out has ended it. */
const GRACE_SECONDS = 300;

/** The pod enters its own cluster as its service account, so it is not given the deployer's way in. */
function withoutKubeconfig(bundle: JobBundle, cluster: string): JobBundle {
  const kubeconfigs = { ...bundle.credentials.kubeconfigs, [cluster]: undefined };
  return { ...bundle, credentials: { ...bundle.credentials, kubeconfigs } };
}

type Work = Task | "shipper";

/** A backup's CronJobs and its shipper, each with a service account of its own, in the namespace of the network's first node. */
export class CronJobs {
  readonly all: pulumi.CustomResource[];
  readonly shipper?: pulumi.CustomResource;
  readonly #k8s = loadKubernetes();
  readonly #runtime: Deferred<KubernetesRuntime>;
  readonly #namespace: string;
  readonly #options: pulumi.CustomResourceOptions;
  readonly #bundle: pulumi.Output<string>;

  constructor(
    private readonly network: FabricXNetwork,
    private readonly job: ScheduledJob,
    options: pulumi.CustomResourceOptions,
  ) {
    const { plan, planned, resourcesOf } = network.deployed;
    const first = plan.nodes[0]!;
    this.#runtime = planned.map(({ nodes }) => asPod(nodes[0]!).runtime);
    this.#namespace = first.namespace!;
    this.#options = { ...options, provider: (resourcesOf(first) as ClusterResources).provider };
    const text = bundleJob(network, job).apply((bundle) =>
      JSON.stringify(withoutKubeconfig(bundle, clusterNameOf(this.#runtime.outline))),
    );
    const data = { [BUNDLE_FILE]: pulumi.secret(text.apply((known) => Buffer.from(known).toString("base64"))) };
    const metadata = this.#metadata(`${network.name}-${job.name}-parcel`.toLowerCase());
    this.#bundle = new this.#k8s.core.v1.Secret(`${job.name}-parcel`, { metadata, data }, this.#options).id.apply(
      () => metadata.name,
    );
    this.all = schedulesOf(job.given.outline).map(([task]) => this.#declare(task));
    if (job.given.outline.continuous) this.shipper = this.#declareShipper();
  }

  #metadata(name: string, namespace = this.#namespace, annotations = {}) {
    return metadataOf(name, namespace, networkLabels(this.network.deployed), annotations);
  }

  /** Pruning and checking touch only the repository, and get no rights. */
  #declareAccount(task: Work, name: string): pulumi.Resource[] {
    const { core } = this.#k8s;
    const { plan } = this.network.deployed;
    const { given } = this.job;
    const metadata = given.fields(({ cronJob }) => this.#metadata(name, undefined, cronJob?.serviceAccountAnnotations));
    const account = new core.v1.ServiceAccount(`${this.job.name}-${task}`, { metadata }, this.#options);
    const rooms = namespacesUsedBy(plan.nodes.map(asPod)).filter(({ site }) => site === plan.nodes[0]!.site);
    const inEachRoom = (rulesIn: (namespace: string) => pulumi.Input<Rule[]>) =>
      rooms.map(({ namespace }) => ({ namespace, rules: rulesIn(namespace) }));
    const grants = {
      backup: () =>
        inEachRoom((namespace) => given.value(({ stopped = false }) => backupRules(plan, namespace, stopped))),
      shipper: () => inEachRoom((namespace) => shipperRules(plan, namespace, `${name}-0`)),
      drill: () => [{ namespace: this.#namespace, rules: drillRules(this.#namespace) }],
      prune: () => [],
      check: () => [],
    }[task]();
    const bindings = grants.map(({ namespace, rules }) => {
      const grant = { metadata: this.#metadata(name, namespace), rules, account: { name, namespace: this.#namespace } };
      return declareRole(`${this.job.name}-${task}-${namespace}`, grant, this.#options);
    });
    return [account, ...bindings];
  }

  /** A backup keeps its sealed block files between runs, so that it copies only what is new. */
  #workVolume(task: Work, name: string): Omit<types.input.core.v1.Volume, "name"> {
    const spec = claimSpecOf(
      this.#runtime.only("storageClass").map(({ storageClass }) => storageClass),
      this.job.given.only("cronJob").map(({ cronJob }) => cronJob?.storageGigabytes ?? 50),
    );
    if (task === "drill") return { ephemeral: { volumeClaimTemplate: { spec } } };
    if (task === "prune" || task === "check") return { emptyDir: {} };
    const args = { metadata: this.#metadata(name), spec };
    const claim = new this.#k8s.core.v1.PersistentVolumeClaim(`${this.job.name}-${task}`, args, {
      ...this.#options,
      deleteBeforeReplace: true,
    });
    return { persistentVolumeClaim: { claimName: claim.id.apply(() => name) } };
  }

  #podOf(task: Work, name: string, work: object, given: BackupSpec, runtime: KubernetesRuntime) {
    const { image, memoryMegabytes = 2048 } = expected(given.cronJob, "the CronJob's image");
    const isShipper = task === "shipper";
    const { nodeSelector, imagePullSecrets } = runtime;
    const env = { HOME, FABRICX_HOME: `${HOME}/fabricx`, FABRICX_OWN_CLUSTER: clusterNameOf(this.#runtime.outline) };
    const container = {
      name: task,
      image,
      securityContext: lockedDown(),
      terminationMessagePolicy: "FallbackToLogsOnError",
      args: [...(isShipper ? ["ship"] : ["schedule", "once", task]), "--parcel", `${BUNDLE_FOLDER}/${BUNDLE_FILE}`],
      env: Object.entries(env).map(([key, value]) => ({ name: key, value })),
      volumeMounts: [
        { name: "work", mountPath: HOME },
        { name: "parcel", mountPath: BUNDLE_FOLDER, readOnly: true },
        { name: "tmp", mountPath: "/tmp" },
      ],
      resources: { requests: quantities(0.1, 256), limits: quantities(2, memoryMegabytes) },
    };
    const pod: types.input.core.v1.PodSpec = {
      containers: [container],
      volumes: [
        { name: "work", ...work },
        { name: "parcel", secret: { secretName: this.#bundle, defaultMode: 0o440 } },
        { name: "tmp", emptyDir: {} },
      ],
      serviceAccountName: name,
      automountServiceAccountToken: task !== "prune" && task !== "check",
      securityContext: runAs(USER, runtime),
      restartPolicy: isShipper ? "Always" : "Never",
      enableServiceLinks: false,
      // The pod's first process then clears away those that a run leaves, and the run gets its signals.
      shareProcessNamespace: true,
      terminationGracePeriodSeconds: GRACE_SECONDS,
      nodeSelector: nodeSelector && { ...nodeSelector },
      imagePullSecrets: imagePullSecrets?.map((secret) => ({ name: secret })),
    };
    const labels = {
      [LABELS.owner]: this.network.deployed.place.owner,
      // Azure gives its service account's identity only to a pod that asks for it.
      ...([given, ...(given.copies ?? [])].some(usesAzureIdentity) && { "azure.workload.identity/use": "true" }),
    };
    return { metadata: { labels: { ...labels, ...(isShipper && this.#shipperLabels) } }, spec: pod };
  }

  #specOf(task: Task, name: string, work: object, given: BackupSpec, runtime: KubernetesRuntime) {
    const { timeZone = "UTC", timeout = DEFAULT_TIMEOUT } = given;
    const template = this.#podOf(task, name, work, given, runtime);
    return {
      schedule: Object.fromEntries(schedulesOf(given))[task]!,
      timeZone: canonicalZone(timeZone),
      concurrencyPolicy: "Forbid",
      successfulJobsHistoryLimit: 1,
      failedJobsHistoryLimit: 1,
      jobTemplate: { spec: { backoffLimit: 0, activeDeadlineSeconds: secondsIn(timeout) + GRACE_SECONDS, template } },
    };
  }

  #declare(task: Task): pulumi.CustomResource {
    const name = cronJobNameOf(this.network.name, this.job.name, task);
    const work = this.#workVolume(task, name);
    const spec = this.job.given.and(this.#runtime).fields((both) => this.#specOf(task, name, work, ...both));
    const dependsOn = this.#declareAccount(task, name);
    return new this.#k8s.batch.v1.CronJob(
      `${this.job.name}-${task}`,
      { metadata: this.#metadata(name), spec },
      { ...this.#options, dependsOn },
    );
  }

  get #shipperLabels() {
    return { [LABELS.shipper]: cronJobNameOf(this.network.name, this.job.name, "shipper") };
  }

  /** A StatefulSet never runs two at once. The pod is not restarted for a new parcel, which it reads when it comes. */
  #declareShipper(): pulumi.CustomResource {
    const name = cronJobNameOf(this.network.name, this.job.name, "shipper");
    const work = this.#workVolume("shipper", name);
    const template = this.job.given.and(this.#runtime).fields((both) => this.#podOf("shipper", name, work, ...both));
    const spec = { serviceName: name, selector: { matchLabels: this.#shipperLabels }, template };
    return new this.#k8s.apps.v1.StatefulSet(
      `${this.job.name}-shipper`,
      { metadata: this.#metadata(name), spec },
      { ...this.#options, dependsOn: this.#declareAccount("shipper", name) },
    );
  }
}
