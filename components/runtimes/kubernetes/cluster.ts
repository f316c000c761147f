import type * as Kubernetes from "@pulumi/kubernetes";
import type * as pulumi from "@pulumi/pulumi";
import type { KubernetesRuntime } from "../../../lib/args/network.js";
import type { Plan } from "../../../lib/model/plan.js";
import { FIELD_MANAGER } from "../../../lib/runtimes/kubernetes/objects.js";
import { clusterNameOf } from "../../../lib/runtimes/kubernetes/rules.js";
import type { Deferred } from "../../deferred.js";
import { secret } from "../../resource.js";
import { loadOptional } from "../optional-package.js";

/** One cluster, with its kubeconfig marked as a secret. */
export interface ClusterSite {
  readonly cluster: { readonly name: string; readonly context?: string; readonly kubeconfig?: pulumi.Output<string> };
  readonly renderTo?: string;
}

export type Labels = Record<string, pulumi.Input<string>>;

export const loadKubernetes = () =>
  loadOptional<typeof Kubernetes>("@pulumi/kubernetes", "The Kubernetes runtime", "use another runtime");

/** The plan's clusters by site name. */
export function clusterSitesOf({ nodes }: Plan): Record<string, ClusterSite> {
  const sites: Record<string, ClusterSite> = {};
  for (const { site, runtime } of nodes) {
    if (runtime.kind !== "kubernetes" || sites[site]) continue;
    const { context, kubeconfig, renderTo } = runtime;
    const cluster = {
      name: clusterNameOf(runtime),
      context,
      kubeconfig: kubeconfig === undefined ? undefined : secret(kubeconfig),
    };
    sites[site] = { cluster, renderTo };
  }
  return sites;
}

export function declareProvider(name: string, site: Deferred<ClusterSite>, options: pulumi.ResourceOptions) {
  const { cluster, renderTo } = site.outline;
  const context = site.value((known) => known.cluster.context) as pulumi.Input<string> | undefined;
  const access = renderTo
    ? // The SDK would fill in KUBECONFIG, and the plugin then refuse to have both.
      { renderYamlToDirectory: renderTo, kubeconfig: "" }
    : { kubeconfig: cluster.kubeconfig, context, upsertExistingObjects: true };
  const args: Kubernetes.ProviderArgs = {
    ...access,
    // Without it, a new kubeconfig could replace every object, claims too.
    clusterIdentifier: cluster.name,
    // Without these, new files would mean deleting the old ones from under a running pod.
    enableConfigMapMutable: true,
    enableSecretMutable: true,
  };
  return new (loadKubernetes().Provider)(name, args, options);
}

const FOR_PULUMI = {
  // Each node's own resource waits for it, and can say why it did not start.
  "pulumi.com/skipAwait": "true",
  "pulumi.com/patchFieldManager": FIELD_MANAGER,
  // What was edited by hand is put back.
  "pulumi.com/patchForce": "true",
  // In the foreground each object would wait for the garbage collector. The network's last resource waits once for all.
  "pulumi.com/deletionPropagationPolicy": "background",
};

export function metadataOf(name: string, namespace: string | undefined, labels: Labels, annotations: Labels = {}) {
  return { name, namespace, labels, annotations: { ...annotations, ...FOR_PULUMI } };
}

/** What the `restricted` Pod Security level asks of every container, and a root that cannot be written. */
export const lockedDown = () => ({
  allowPrivilegeEscalation: false,
  readOnlyRootFilesystem: true,
  capabilities: { drop: ["ALL"] },
});

export function runAs(user: number, { fixedUserIds = true }: KubernetesRuntime) {
  return {
    runAsNonRoot: true,
    ...(fixedUserIds && { runAsUser: user, runAsGroup: user, fsGroup: user }),
    // Otherwise every mount would walk the whole ledger.
    fsGroupChangePolicy: "OnRootMismatch",
    seccompProfile: { type: "RuntimeDefault" },
  };
}

/** In the shortest form, which is the one that the API server gives back. */
export function quantities(cpus = 0, megabytes = 0) {
  const thousandths = Math.round(cpus * 1000);
  return {
    cpu: thousandths % 1000 === 0 ? String(thousandths / 1000) : `${thousandths}m`,
    memory: megabytes % 1024 === 0 ? `${megabytes / 1024}Gi` : `${megabytes}Mi`,
  };
}

/** Pulumi takes an unknown class for a reason to replace the claim, so each part must wait for its own argument alone. */
export function claimSpecOf(className: Deferred<string | undefined>, gigabytes: Deferred<number>) {
  const storage = gigabytes.value((size) => (size % 1024 === 0 ? `${size / 1024}Ti` : `${size}Gi`));
  const storageClassName = className.value((name) => name) as pulumi.Input<string> | undefined;
  return { accessModes: ["ReadWriteOnce"], storageClassName, resources: { requests: { storage } } };
}
