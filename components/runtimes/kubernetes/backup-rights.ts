import { keepsFiles } from "../../../lib/args/roles.js";
import type { Plan } from "../../../lib/model/plan.js";
import { kindsIn } from "../../../lib/runtimes/kubernetes/inventory.js";
import { leaseNameOf } from "../../../lib/runtimes/kubernetes/lease.js";
import { configBlockName, sharedFilesName } from "../../../lib/runtimes/kubernetes/start-script.js";
import { budgetNameOf } from "../../../lib/runtimes/kubernetes/workload.js";
import { rule, type Rule } from "./rights.js";

/** A live backup reads the network's own objects and enters its pods, by name. It can change no workload. */
export function backupRules({ name: network, nodes: all }: Plan, namespace: string, isCold: boolean): Rule[] {
  const nodes = all.filter((node) => node.site === all[0]!.site && node.namespace === namespace);
  const names = nodes.map(({ dnsName }) => dnsName);
  const holders = nodes.filter(({ role }) => keepsFiles(role)).map(({ dnsName }) => dnsName);
  const standIns = isCold ? holders.map((name) => `${name}-files`) : [];
  const own = [
    "StatefulSet",
    "Deployment",
    "Service",
    "NetworkPolicy",
    "Ingress",
    "PersistentVolumeClaim",
    "Secret",
  ] as const;
  const rules = [
    ...own.map((kind) => rule(["get"], kind, names)),
    rule(["get"], "ConfigMap", [
      ...names,
      sharedFilesName(network),
      ...nodes.map(({ partyId }) => configBlockName(network, partyId)),
    ]),
    rule(
      ["get"],
      "PodDisruptionBudget",
      nodes.map(({ role, replica }) => budgetNameOf(network, role, replica)),
    ),
    rule(["get"], "Namespace", [namespace]),
    // A Deployment's pods have no names that could be listed here.
    rule(["get", "list"], "Pod"),
    rule(["get", "create"], "Pod", [...holders.map((name) => `${name}-0`), ...standIns], "exec"),
  ];
  const lease = [rule(["create"], "Lease"), rule(["get", "patch", "delete"], "Lease", [leaseNameOf(network, "data")])];
  const stopping = [
    rule(["patch"], "StatefulSet", names, "scale"),
    rule(["patch"], "Deployment", names, "scale"),
    rule(["create", "patch", "delete"], "Pod", standIns),
    rule(["get"], "Pod", undefined, "log"),
  ];
  return [...rules, ...(namespace === all[0]!.namespace ? lease : []), ...(isCold ? stopping : [])];
}

/** A shipper takes live backups, reads from consenters and assemblers through the API server, and reports on its own pod. */
export function shipperRules(plan: Plan, namespace: string, ownPod: string): Rule[] {
  const [first] = plan.nodes;
  const sources = plan.nodes
    .filter((node) => node.site === first!.site && node.namespace === namespace)
    .filter(({ role }) => role === "consenter" || role === "assembler")
    .map(({ dnsName }) => `${dnsName}-0`);
  return [
    ...backupRules(plan, namespace, false),
    ...(sources.length > 0 ? [rule(["get", "create"], "Pod", sources, "portforward")] : []),
    ...(namespace === first!.namespace ? [rule(["patch"], "Pod", [ownPod])] : []),
  ];
}

/** A drill makes a whole network beside the live one, which takes nearly all rights within the namespace. */
export function drillRules(namespace: string): Rule[] {
  const managing = ["get", "list", "create", "patch", "delete"];
  return [
    ...[...kindsIn({ hasIngress: false }), "Pod" as const].map((kind) => rule(managing, kind)),
    ...(["StatefulSet", "Deployment"] as const).map((kind) => rule(["patch"], kind, undefined, "scale")),
    ...["exec", "portforward", "log"].map((subresource) => rule(["get", "create"], "Pod", undefined, subresource)),
    rule(["get"], "Ingress"),
    rule(["get"], "Namespace", [namespace]),
    rule(["list"], "Event"),
  ];
}
