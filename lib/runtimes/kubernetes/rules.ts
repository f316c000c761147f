import { isPlainObject } from "../../args/check.js";
import { isStandIn } from "../../args/inputs.js";
import type { KubernetesRuntime } from "../../args/network.js";
import { isOrderingRole } from "../../args/roles.js";
import type { Group, Plan, PlannedNode } from "../../model/plan.js";
import { isLoopback } from "../../os/sockets.js";
import type { Problem } from "../../util/errors.js";
import type { Placed } from "../contract/planning.js";

// Checks of the Kubernetes runtime that involve more than one argument.

const MAX_DNS_NAME = 253;

type ClusterGroup = Placed<Group, KubernetesRuntime>;
type Report = (key: string, message: string, fix: string) => void;

function checkExposure({ host, runtime: { expose } }: ClusterGroup, spansSites: boolean, report: Report): void {
  if (!expose && spansSites) {
    report("runtime.expose", "other clusters, engines or processes must reach this party", "Say how to expose it");
  } else if (!expose && host !== undefined) {
    report("host", "nothing is exposed there", 'Add runtime.expose with type "nodeport", or leave host out');
  } else if (expose?.type === "nodeport" && (host === undefined || isLoopback(host))) {
    report("host", "node ports are dialled at a machine of the cluster", "Give the name or address of one");
  } else if (expose && expose.type !== "nodeport" && expose.domain === undefined) {
    const fix = 'Give a domain under which each node gets a name, such as "ledger.example.com"';
    report("runtime.expose.domain", "certificates need the names before the cluster hands out addresses", fix);
  }
  if (expose?.type === "nodeport" && expose.domain !== undefined) {
    report("runtime.expose.domain", "node ports use the party's host instead", "Leave it out");
  }
  if (expose?.ingressClass !== undefined && expose.type !== "passthrough") {
    report("runtime.expose.ingressClass", "only passthrough makes an Ingress", "Leave it out");
  }
}

function checkSharing(group: ClusterGroup, first: ClusterGroup, report: Report): void {
  const ours = group.runtime;
  const theirs = first.runtime;
  // An output cannot be compared before it is known, and a stack file repeats its encrypted text.
  const textOf = ({ kubeconfig }: KubernetesRuntime) =>
    (isPlainObject(kubeconfig) ? (kubeconfig as { secure?: string }).secure : undefined) ?? kubeconfig;
  if (textOf(ours) !== textOf(theirs) || ours.context !== theirs.context) {
    const message = `it has the cluster name of ${first.path}, but another kubeconfig or context`;
    report("runtime.cluster", message, "Give each cluster a name of its own");
  }
  if (isStandIn(clusterNameOf(ours))) {
    report(
      "runtime.cluster",
      "resources would be named after the context, which is an output",
      "Give the cluster a name",
    );
  }
}

export function kubernetesProblems(inClusters: readonly ClusterGroup[], plan: Plan): Problem[] {
  const problems: Problem[] = [];
  const everyNode = [...plan.channelNodes, ...plan.nodes];
  const spansSites = plan.isOpenToOthers || new Set(everyNode.map(({ site }) => site)).size > 1;
  const rendered = inClusters.filter(({ runtime }) => runtime.renderTo !== undefined);
  const isAllRendered =
    rendered.length === inClusters.length && everyNode.every(({ runtime }) => runtime.kind === "kubernetes");
  for (const group of inClusters) {
    const report: Report = (key, message, fix) => problems.push({ path: `${group.path}.${key}`, message, fix });
    const neighbours = inClusters.filter(({ site }) => site === group.site);
    checkExposure(group, spansSites, report);
    checkSharing(group, neighbours[0]!, report);
    const { namespace, createNamespace = true, renderTo } = group.runtime;
    const first = neighbours.find(({ runtime }) => runtime.namespace === namespace)!;
    if ((first.runtime.createNamespace ?? true) !== createNamespace) {
      report("runtime.createNamespace", `${first.path} says otherwise of this namespace`, "Make them agree");
    }
    if (renderTo && (!isAllRendered || renderTo !== neighbours[0]!.runtime.renderTo)) {
      const fix = "Render every party, those of one cluster into one folder";
      report("runtime.renderTo", "a network is rendered whole or not at all", fix);
    } else if (renderTo && rendered.some((other) => other.runtime.renderTo === renderTo && other.site !== group.site)) {
      report("runtime.renderTo", "another cluster is rendered into this folder", "Give each cluster its own");
    }
  }
  if (plan.localDev) {
    problems.push({ path: "localDev", message: "it is for Docker alone", fix: "Leave it out on Kubernetes" });
  }
  const long = plan.nodes.find(({ clientHost }) => clientHost.length > MAX_DNS_NAME);
  if (!long) return problems;
  const message = `the name of ${long.name} would be over ${MAX_DNS_NAME} characters`;
  return [...problems, { path: `${long.path}.runtime.expose.domain`, message, fix: "Use a shorter domain" }];
}

export function kubernetesWarnings(nodes: readonly Placed<PlannedNode, KubernetesRuntime>[]): string[] {
  const folders = nodes.flatMap(({ runtime }) => runtime.renderTo || []);
  const warnings = [...new Set(folders)].map(
    (folder) =>
      `The Secrets rendered into ${folder} hold private keys and passwords, only base64-encoded. ` +
      "Keep them out of git and out of reviews, or seal them first.",
  );
  const ordering = nodes.filter(({ role }) => isOrderingRole(role));
  if (new Set(ordering.map(({ site, namespace }) => `${site}/${namespace}`)).size > 1) {
    warnings.push(
      "A disruption budget cannot span namespaces, so none keeps this network's quorum. Drain one party at a time.",
    );
  }
  return warnings;
}

export function clusterNameOf({ cluster, context }: KubernetesRuntime): string {
  return cluster ?? context ?? "default";
}
