import { nodesAndMonitors, type Plan, type PlannedOrganisation } from "../model/plan.js";
import { storedVersions } from "../model/releases.js";
import type { PlanSummary, SummaryOrganisation } from "../model/summary.js";
import { parseRule, principalsOf } from "../protocol/msp-rule.js";
import { plannedByRuntime, runtimeFor } from "../runtimes/registry.js";
import { channelFactsOf, fixedFactsOf } from "./fixed-facts.js";
import { imageOfNode } from "./images.js";
import { claimsOf } from "./port-claims.js";

/** Whether its objects are written to files, for somebody else to apply. */
export function isRendered({ nodes }: Pick<Plan, "nodes">): boolean {
  return nodes.some(({ runtime }) => runtimeFor(runtime).planning.isRendered?.(runtime));
}

/** Whether config transactions can change its channel. Only Arma takes them, and only `up` can time the restarts. */
export function isChangeable(plan: Pick<Plan, "nodes" | "ordering">): boolean {
  return plan.ordering === "arma" && !isRendered(plan);
}

function organisationSummary({ cas, issuer, clients }: PlannedOrganisation): SummaryOrganisation {
  const names = Object.keys(clients);
  return {
    cas: Object.keys(cas).sort(),
    issuer,
    clients: names,
    revoked: names.filter((name) => clients[name]?.revoked),
  };
}

export function summarize(plan: Plan): PlanSummary {
  const { name: network, ordering, protect, localDev, parties } = plan;
  const parts = plannedByRuntime(plan.nodes).map(([{ planning }, nodes]) => planning.summarize?.(nodes) ?? {});
  return {
    network,
    ordering,
    versions: storedVersions(plan.versions),
    allowsUntested: plan.versions.allowUntested || undefined,
    protect,
    localDev,
    parties,
    otherCommitters: plan.otherCommitters.length > 0 ? plan.otherCommitters : undefined,
    consortium: plan.consortium && { mspIds: plan.mspIds },
    organisations: Object.fromEntries(
      Object.entries(plan.organisations).map(([mspId, each]) => [mspId, organisationSummary(each)]),
    ),
    namespaces: plan.namespaces.map(({ name }) => name),
    endorsers: Object.fromEntries(
      plan.namespaces.flatMap(({ name, policy }) =>
        policy.kind === "msp" ? [[name, principalsOf(parseRule(policy.rule)).map(({ mspId }) => mspId)]] : [],
      ),
    ),
    nodes: nodesAndMonitors(plan).map((node) => {
      const { name, role, partyId, port, site, dnsName, externalHost, namespace } = node;
      const image = imageOfNode(node, plan);
      const storage = runtimeFor(node.runtime).planning.volume?.(node);
      return { name, role, partyId, port, site, dnsName, externalHost, namespace, image, storage };
    }),
    claims: claimsOf(plan),
    rooms: parts.flatMap(({ rooms = [] }) => rooms),
    fixed: fixedFactsOf(plan),
    channel: channelFactsOf(plan),
    isChangeable: isChangeable(plan),
    siteLabels: Object.fromEntries(parts.flatMap(({ siteLabels = {} }) => Object.entries(siteLabels))),
  };
}
