import { join } from "node:path";
import { expected } from "../../errors.js";
import type { Network } from "../../manifest/store.js";
import type { ManifestNode } from "../../manifest/types.js";
import { Cluster } from "../../nodes/kubernetes/cluster.js";
import { clearRoom, type Sweepable } from "../../nodes/kubernetes/inventory.js";
import type { KubernetesObject, Labels } from "../../nodes/kubernetes/objects.js";
import type { WorkloadLocation } from "../../nodes/kubernetes/workload.js";
import { LABELS } from "../../nodes/labels.js";
import { keepsFiles } from "../../plan/roles.js";
import type { Download } from "../restore/download.js";
import { networkAt } from "../restore/relocate.js";
import { withLease } from "../run/lease.js";
import { type Run, untilAborted } from "../run/task.js";
import type { SavedObject } from "../stores/pod-recipe.js";
import { savedPartOf } from "./copy.js";
import { enclosedPod } from "./pod-copies.js";
import { type Rehearsal, rehearse } from "./rehearse.js";

// Pods know each other only by name. The copy's pods have no DNS, and a hosts file in which each such name leads to a
// Service of the copy. A network policy keeps them to themselves too, where the cluster enforces those.

const portNameOf = (nodes: readonly ManifestNode[], node: ManifestNode) => `node-${nodes.indexOf(node)}`;
const addressOf = ({ name, dialledAt }: ManifestNode) => expected(dialledAt, `the address of ${name}`);

/** A Service for each name, since several nodes may share one on different ports. Gives the hosts file. */
async function enclose(cluster: Cluster, namespace: string, labels: Labels, nodes: readonly ManifestNode[]) {
  const prefix = labels[LABELS.owner]!;
  const [own, metadata] = [[{ podSelector: { matchLabels: labels } }], { name: prefix, namespace, labels }];
  const spec = { ...own[0], policyTypes: ["Ingress", "Egress"], ingress: [{ from: own }], egress: [{ to: own }] };
  await cluster.apply<SavedObject>({ kind: "NetworkPolicy", metadata, spec });
  const serve = async (host: string, index: number) => {
    const ports = nodes
      .filter((node) => addressOf(node).host === host)
      .map((node) => ({
        name: portNameOf(nodes, node),
        port: addressOf(node).port,
        targetPort: portNameOf(nodes, node),
      }));
    const service = await cluster.apply<KubernetesObject & { spec: { clusterIP?: string; [other: string]: unknown } }>({
      kind: "Service",
      metadata: { ...metadata, name: `${prefix}-${index}` },
      spec: { selector: labels, ports, publishNotReadyAddresses: true },
    });
    return { ip: expected(service.spec.clusterIP, "a Service's address"), hostnames: [host] };
  };
  return Promise.all([...new Set(nodes.map((node) => addressOf(node).host))].map(serve));
}

async function rehearseIn(original: Network, backup: Download, scratch: string, run: Run): Promise<Rehearsal> {
  const saved = savedPartOf(original, backup);
  const first = original.nodes[0]!.location as WorkloadLocation;
  const { cluster: address, namespace } = first;
  const cluster = Cluster.at(address);
  const network = original.manifest.name.toLowerCase();
  // The same for every drill of the network, so each one clears what a dead one left.
  const owner = `fabricx-drill-${network}`;
  const labels = { [LABELS.owner]: owner };
  const room: Sweepable = { namespace, isCreated: true, hasIngress: false };
  await clearRoom(cluster, room, owner);
  const discharge = await run.guard.add({ kind: "clear", cluster: address, room, owner });
  try {
    const hasNamespace = await cluster.get("Namespace", undefined, namespace);
    if (!hasNamespace) await cluster.apply({ kind: "Namespace", metadata: { name: namespace, labels } });
    const hostAliases = await enclose(cluster, namespace, labels, saved.nodes);
    const recipes = backup.index.nodes.map(({ name, recipe }) => expected(recipe.pod, `the pod of ${name}`));
    const native = recipes.find((recipe) => recipe.at(-1)?.metadata.namespace === namespace) ?? recipes[0]!;
    const workloadOf = (name: string) => `${network}-d-${name}`;
    const nodes = backup.index.nodes.map((each, index) => {
      const node = expected(
        saved.nodes.find(({ name }) => name === each.name),
        each.name,
      );
      const port = { name: portNameOf(saved.nodes, node), containerPort: node.port };
      const pod = enclosedPod(recipes[index]!, workloadOf(each.name), port, { namespace, labels, hostAliases, native });
      return { ...each, recipe: { ...each.recipe, pod } };
    });
    const copy = networkAt(join(scratch, "network"), saved, {}, ({ name, role }) => ({
      ...{ ...first, owner, workload: workloadOf(name) },
      controller: keepsFiles(role) ? "StatefulSet" : "Deployment",
    }));
    return await untilAborted(run.signal, rehearse(copy, { ...backup, index: { ...backup.index, nodes } }, run));
  } finally {
    await clearRoom(cluster, room, owner);
    // After an abort, a request to make a pod may still land, so the guard sweeps once more.
    if (!run.signal.aborted) discharge();
  }
}

/** The whole copy goes into the namespace of the network's first node. */
export function drillOnPods(original: Network, backup: Download, scratch: string, run: Run): Promise<Rehearsal> {
  return withLease(original, "drill", () => rehearseIn(original, backup, scratch, run));
}
