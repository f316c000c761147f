import type * as pulumi from "@pulumi/pulumi";
import { isOrderingRole } from "../../../lib/args/roles.js";
import type { PlannedNode } from "../../../lib/model/plan.js";
import type { NamespaceUse } from "../../../lib/model/summary.js";
import { quorumOf } from "../../../lib/protocol/quorum.js";
import {
  sharedFilesName,
  STAMP_FILE,
  START_SCRIPT,
  startScript,
} from "../../../lib/runtimes/kubernetes/start-script.js";
import { budgetNameOf } from "../../../lib/runtimes/kubernetes/workload.js";
import { dataStamp } from "../../../lib/runtimes/nodes.js";
import { DROP_UNFINISHED_WAL_FILE } from "../../../lib/workarounds/torn-write-ahead-log.js";
import { transformed } from "../../transform.js";
import type { SiteContext } from "../runtime.js";
import { loadKubernetes, metadataOf } from "./cluster.js";
import { networkLabels, peerSelector } from "./labels.js";

const RESTRICTED = {
  "pod-security.kubernetes.io/enforce": "restricted",
  "pod-security.kubernetes.io/warn": "restricted",
};

/** What the objects in a namespace must wait for. */
export interface DeclaredNamespace {
  readonly namespace: pulumi.Resource[];
  readonly shared: pulumi.Resource[];
}

/** One budget per ordering role and shard, since each has a quorum of its own. */
function declareBudgets(
  context: SiteContext,
  prefix: string,
  nodes: readonly PlannedNode[],
  options: pulumi.CustomResourceOptions,
) {
  const { plan } = context;
  const ordering = nodes.filter(({ role }) => isOrderingRole(role));
  const partyIds = [...new Set(ordering.map(({ partyId }) => partyId))];
  const spare = plan.parties.length - quorumOf(plan.parties.length);
  // A budget that lets no pod go would block every drain, so such a namespace gets none.
  const minAvailable = partyIds.length - Math.max(1, Math.floor((spare * partyIds.length) / plan.parties.length));
  if (spare === 0 || minAvailable < 1) return [];
  return ordering
    .filter(({ partyId }) => partyId === partyIds[0])
    .map((node) => {
      const name = budgetNameOf(plan.name, node.role, node.replica);
      const spec = {
        minAvailable,
        selector: { matchLabels: peerSelector(plan, node) },
        unhealthyPodEvictionPolicy: "AlwaysAllow",
      };
      const metadata = metadataOf(name, node.namespace, networkLabels(context));
      return new (loadKubernetes().policy.v1.PodDisruptionBudget)(
        `${prefix}-${node.role}-${node.replica}`,
        { metadata, spec },
        options,
      );
    });
}

/** A namespace, and what its nodes share. */
export function declareNamespace(
  context: SiteContext,
  prefix: string,
  { namespace: name, isCreated }: NamespaceUse,
  nodes: readonly PlannedNode[],
  given: pulumi.CustomResourceOptions,
): DeclaredNamespace {
  const { plan, transform, genesisHash } = context;
  const { core } = loadKubernetes();
  const labels = networkLabels(context);
  const declareNamespace = () => {
    const metadata = metadataOf(name, undefined, { ...labels, ...RESTRICTED });
    // Without this, `destroy` would end while the name is still taken.
    metadata.annotations["pulumi.com/skipAwait"] = "false";
    const options = { ...given, protect: plan.protect || undefined };
    return new core.v1.Namespace(prefix, ...transformed(transform.kubernetesNamespace, name, { metadata }, options));
  };
  const namespace = isCreated ? [declareNamespace()] : [];
  const options = { ...given, dependsOn: namespace };
  const files = {
    metadata: metadataOf(sharedFilesName(plan.name), name, labels),
    data: genesisHash.apply((hash) => ({
      [START_SCRIPT]: startScript(hash, DROP_UNFINISHED_WAL_FILE, typeof plan.healing === "object"),
      [STAMP_FILE]: dataStamp({ network: plan.name, genesisHash: hash }),
    })),
  };
  const shared = [
    new core.v1.ConfigMap(`${prefix}-shared`, files, options),
    ...declareBudgets(context, prefix, nodes, options),
  ];
  return { namespace, shared };
}
