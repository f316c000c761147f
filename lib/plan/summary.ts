import { hostAndPort } from "../system/sockets.js";
import { advertisedPort } from "./addresses.js";
import { claimsOf, type PortClaim } from "./port-claims.js";
import { isOrderingRole, keepsFiles } from "./roles.js";
import type { Plan, PlannedNode, PlannedParty } from "./types.js";
import { imageOf } from "./versions.js";

export interface SummaryNode extends Pick<
  PlannedNode,
  "name" | "role" | "partyId" | "port" | "site" | "dnsName" | "externalHost" | "namespace"
> {
  readonly image?: string;
  /** The volume claim of a pod that has one. */
  readonly storage?: { readonly className?: string; readonly gigabytes: number };
}

/** The Kubernetes namespace that some of a network's nodes share. */
export interface Room {
  readonly site: string;
  readonly namespace: string;
  readonly isCreated: boolean;
  /** Whether any of its nodes is behind an Ingress. */
  readonly hasIngress: boolean;
}

/** The part of a plan that is kept in state, to check the next plan against. It holds no secret. */
export interface PlanSummary {
  readonly network: string;
  readonly ordering: Plan["ordering"];
  readonly protect: boolean;
  readonly localDev: boolean;
  readonly parties: readonly PlannedParty[];
  readonly namespaces: readonly string[];
  readonly nodes: readonly SummaryNode[];
  readonly claims: readonly PortClaim[];
  readonly rooms: readonly Room[];
  /** What cannot change once the network exists, by the name that messages use. */
  readonly fixed: Readonly<Record<string, string>>;
}

export function imageOfNode({ role, runtime }: PlannedNode, plan: Plan): string | undefined {
  if (runtime.kind === "process") return undefined;
  return imageOf(role === "postgres" ? role : isOrderingRole(role) ? "orderer" : "committer", runtime, plan.versions);
}

const DEFAULT_STORAGE_GIGABYTES = 10;

export function storageOf({ role, runtime }: PlannedNode): SummaryNode["storage"] {
  if (runtime.kind !== "kubernetes" || !keepsFiles(role)) return undefined;
  return { className: runtime.storageClass, gigabytes: runtime.storageGigabytes ?? DEFAULT_STORAGE_GIGABYTES };
}

/** Whether its objects are written to files, for somebody else to apply. */
export function isRendered({ nodes }: Pick<Plan, "nodes">): boolean {
  return nodes.some(({ runtime }) => runtime.kind === "kubernetes" && runtime.renderTo !== undefined);
}

export function roomsOf({ nodes }: Pick<Plan, "nodes">): Room[] {
  const rooms = new Map<string, Room>();
  for (const { site, namespace, runtime } of nodes) {
    if (runtime.kind !== "kubernetes" || namespace === undefined) continue;
    const key = `${site}/${namespace}`;
    const hasIngress = runtime.expose?.type === "passthrough" || (rooms.get(key)?.hasIngress ?? false);
    rooms.set(key, { site, namespace, isCreated: runtime.createNamespace ?? true, hasIngress });
  }
  return [...rooms.values()];
}

/** Kubernetes would delete and make again whatever these change, and a claim's data with it. */
function clusterFacts({ nodes }: Plan): [string, string | undefined][] {
  return nodes.flatMap((node): [string, string | undefined][] => {
    const { role, runtime, partyId, site, namespace } = node;
    if (runtime.kind !== "kubernetes" || (role !== "router" && role !== "sidecar")) return [];
    const group = `party ${partyId}${role === "router" ? "" : " committer"}`;
    return [
      [`${group} cluster`, site.replace(/^kubernetes /, "")],
      [`${group} namespace`, namespace],
      [`${group} storage class`, runtime.storageClass ?? "the default"],
      [`createNamespace of ${namespace}`, String(runtime.createNamespace ?? true)],
      [`${group} renderTo`, runtime.renderTo ?? "nothing"],
    ];
  });
}

function fixedFacts(plan: Plan): PlanSummary["fixed"] {
  const section = (name: string, values: object) =>
    Object.entries(values).map(([key, value]) => [`${name}.${key}`, value as unknown]);
  const routers = plan.channelNodes.filter(({ role }) => role === "router");
  const postgresMajor = (node: PlannedNode) =>
    /:(\d+)[^/]*$/.exec(imageOfNode(node, plan)?.replace(/@.*/, "") ?? "")?.[1];
  const facts = [
    ["ordering", plan.ordering],
    ["channelId", plan.channelId],
    ["shards", plan.shards],
    ["parties", plan.parties.map(({ partyId, mspId }) => `${partyId} (${mspId})`).join(", ")],
    ["organisations", plan.mspIds.toSorted().join(", ")],
    ...section("batching", plan.batching),
    ...section("consensus", plan.consensus),
    ...routers.map(({ partyId, runtime }) => [`party ${partyId} runtime`, runtime.kind]),
    ...routers.map(({ partyId, tlsNames }) => [`party ${partyId} TLS names`, tlsNames.slice(1).join(", ")]),
    ...plan.channelNodes.map((node) => [`${node.name} address`, hostAndPort(node.host, advertisedPort(node))]),
    ...clusterFacts(plan),
    ...plan.nodes
      .filter(({ role }) => role === "postgres")
      .map((node) => [`${node.name} major version`, postgresMajor(node)]),
  ] as [string, string | number | undefined][];
  return Object.fromEntries(facts.flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]])));
}

export function summarize(plan: Plan): PlanSummary {
  const { name: network, ordering, protect, localDev, parties } = plan;
  return {
    ...{ network, ordering, protect, localDev, parties },
    namespaces: plan.namespaces.map(({ name }) => name),
    nodes: plan.nodes.map((node) => {
      const { name, role, partyId, port, site, dnsName, externalHost, namespace } = node;
      const [image, storage] = [imageOfNode(node, plan), storageOf(node)];
      return { name, role, partyId, port, site, dnsName, externalHost, namespace, image, storage };
    }),
    claims: claimsOf(plan),
    rooms: roomsOf(plan),
    fixed: fixedFacts(plan),
  };
}
