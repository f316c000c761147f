import type { NetworkSpec } from "../args/network.js";
import { bandStart, computedPort, METRICS_OFFSET } from "../args/ports.js";
import { COMMITTER_ROLES, isOrderingRole, ORDERING_ROLES, type PartyRole } from "../args/roles.js";
import { mergeSettings } from "../args/settings.js";
import type { Topology } from "../model/addresses.js";
import { dnsNameOf, nodeName } from "../model/node-names.js";
import type { Group, Plan, PlannedNode } from "../model/plan.js";
import { runtimeAt, runtimeFor } from "../runtimes/registry.js";
import { connectionSettings } from "./database.js";
import { type CommitterGroup, isCommitterGroup, usualSiteOf } from "./members.js";
import { podLimits, profileOf } from "./profiles.js";

export function pinnedPort(group: Group, role: PartyRole, replica: number): number | undefined {
  return [group.ports[role]].flat()[replica - 1] || undefined;
}

/** How many nodes of a role a group has. */
function countOf(group: Group | CommitterGroup, role: PartyRole, spec: NetworkSpec): number {
  if (!("replicas" in group)) return role === "batcher" ? (spec.shards ?? 1) : 1;
  const counts: Partial<Record<PartyRole, number>> = { ...group.replicas, postgres: group.database ? 0 : 1 };
  return counts[role] ?? 1;
}

function settingsOf(group: Group | CommitterGroup, role: PartyRole, spec: NetworkSpec): PlannedNode["settings"] {
  const connections = "replicas" in group ? connectionSettings(group, role, spec) : {};
  return mergeSettings(mergeSettings(profileOf(spec).settings[role], connections), spec.settings?.[role]);
}

const DEV_ORDERER = "orderer";

function devOrderer(network: string, router: PlannedNode): PlannedNode {
  const name = DEV_ORDERER;
  const dnsName = dnsNameOf(network, name);
  return { ...router, name, role: "orderer", dnsName, metricsPort: undefined, limits: {}, settings: {} };
}

export const basePortOf = (spec: NetworkSpec) => spec.basePort || bandStart(spec.band ?? 0);

/** The groups are in the order of their party ids. */
export function planNodes(
  network: string,
  spec: NetworkSpec,
  groups: readonly Group[],
): Pick<Plan, "nodes" | "channelNodes"> {
  const basePort = basePortOf(spec);
  const sites = new Set(groups.map((group) => group.site));
  // Other stacks count as one more site, which may run anything.
  const hasOtherStacks = spec.consortium !== undefined;
  const topology: Topology = {
    network,
    localDev: spec.localDev ?? false,
    siteCount: sites.size + (hasOtherStacks ? 1 : 0),
    hasProcesses: hasOtherStacks || [...sites].some((site) => runtimeAt(site).capabilities.isLocal),
    devOrdererName: spec.ordering === "dev" ? dnsNameOf(network, DEV_ORDERER) : undefined,
  };

  const planNode = (group: Group, role: PartyRole, replica = 1): PlannedNode => {
    const name = nodeName(group.partyId, role, replica);
    const dnsName = dnsNameOf(network, name);
    const port = pinnedPort(group, role, replica) ?? computedPort(basePort, group.partyId, role, replica);
    const { path, partyId, mspId, runtime, site } = group;
    const { planning, capabilities } = runtimeFor(runtime);
    const limits = mergeSettings(spec.resources?.default, spec.resources?.[role]);
    return {
      name,
      role,
      partyId,
      mspId,
      replica,
      port,
      path,
      runtime,
      site,
      dnsName,
      metricsPort: role === "postgres" ? undefined : port + METRICS_OFFSET,
      externalHost: group.host,
      isAtUsualSite: site === usualSiteOf(spec),
      keyGeneration: spec.keyGenerations?.[name] ?? 1,
      ...planning.addresses(group, { role, dnsName, port }, topology),
      limits: capabilities.reservesResources ? podLimits(limits, role, profileOf(spec)) : limits,
      settings: settingsOf(group, role, spec),
    };
  };
  const planRole = (group: Group, role: PartyRole) =>
    Array.from({ length: countOf(group, role, spec) }, (_, index) => planNode(group, role, index + 1));

  const all = groups.flatMap((group) =>
    (isCommitterGroup(group) ? COMMITTER_ROLES : ORDERING_ROLES).flatMap((role) => planRole(group, role)),
  );
  const channelNodes = all.filter((node) => isOrderingRole(node.role));
  if (spec.ordering !== "dev" || channelNodes.length === 0) return { channelNodes, nodes: all };
  const committers = all.filter((node) => !isOrderingRole(node.role));
  return { channelNodes, nodes: [devOrderer(network, channelNodes[0]!), ...committers] };
}
