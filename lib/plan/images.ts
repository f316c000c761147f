import type { Versions } from "../args/network.js";
import { isMonitorRole, isOrderingRole } from "../args/roles.js";
import type { Plan, PlannedNode } from "../model/plan.js";
import type { ImageSource } from "../runtimes/contract/planning.js";
import { runtimeFor } from "../runtimes/registry.js";

const OFFICIAL_IMAGES = {
  orderer: "hyperledger/fabric-x-orderer",
  committer: "hyperledger/fabric-x-committer",
  postgres: "postgres",
};

const MONITOR_IMAGES = { prometheus: "prom/prometheus:v3.5.0", grafana: "grafana/grafana:12.2.0", metrics: undefined };

const inRegistry = (image: string, registry: string | undefined) => (registry ? `${registry}/${image}` : image);

export function imageOf(
  kind: keyof typeof OFFICIAL_IMAGES,
  runtime: ImageSource,
  versions: Required<Versions>,
): string {
  return runtime.images?.[kind] ?? inRegistry(`${OFFICIAL_IMAGES[kind]}:${versions[kind]}`, runtime.registry);
}

export function imageSourceOf({ runtime }: PlannedNode): ImageSource | undefined {
  return runtimeFor(runtime).planning.imageSource?.(runtime);
}

export function imageOfNode(node: PlannedNode, plan: Plan): string | undefined {
  const { role } = node;
  const source = imageSourceOf(node);
  if (!source) return undefined;
  if (role === "orderer") return source.images?.devOrderer;
  if (isMonitorRole(role)) {
    const official = MONITOR_IMAGES[role];
    return plan.monitoring?.images[role] ?? (official && inRegistry(official, source.registry));
  }
  return imageOf(role === "postgres" ? role : isOrderingRole(role) ? "orderer" : "committer", source, plan.versions);
}
