import { hostAndPort } from "../system/sockets.js";
import { claimsOf, type PortClaim } from "./port-claims.js";
import { isOrderingRole } from "./roles.js";
import type { Plan, PlannedNode, PlannedParty } from "./types.js";
import { imageOf } from "./versions.js";

export interface SummaryNode extends Pick<
  PlannedNode,
  "name" | "role" | "partyId" | "port" | "site" | "dnsName" | "externalHost"
> {
  readonly image?: string;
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
  /** What cannot change once the network exists, by the name that messages use. */
  readonly fixed: Readonly<Record<string, string>>;
}

export function imageOfNode({ role, runtime }: PlannedNode, plan: Plan): string | undefined {
  if (runtime.kind !== "docker") return undefined;
  return imageOf(role === "postgres" ? role : isOrderingRole(role) ? "orderer" : "committer", runtime, plan.versions);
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
    ...plan.channelNodes.map(({ name, host, port }) => [`${name} address`, hostAndPort(host, port)]),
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
      const { name, role, partyId, port, site, dnsName, externalHost } = node;
      return { name, role, partyId, port, site, dnsName, externalHost, image: imageOfNode(node, plan) };
    }),
    claims: claimsOf(plan),
    fixed: fixedFacts(plan),
  };
}
