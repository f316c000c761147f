import type * as pulumi from "@pulumi/pulumi";
import type { IgnoredProvider } from "../../lib/model/deployment.js";
import { nodesAndMonitors, type Plan, type PlannedNode } from "../../lib/model/plan.js";
import { siteLabelOf } from "../../lib/runtimes/docker/planning.js";
import { runtimeFor } from "../../lib/runtimes/registry.js";
import { expected } from "../../lib/util/errors.js";
import { deferredNode } from "../deferred-node.js";
import { EngineResources, loadDocker } from "./docker/index.js";
import { type DockerSite, dockerSitesOf, ENGINE_ARGUMENTS } from "./docker/sites.js";
import { type ClusterSite, clusterSitesOf, loadKubernetes } from "./kubernetes/cluster.js";
import { ClusterResources } from "./kubernetes/index.js";
import { processResources } from "./process/index.js";
import type { SiteContext, SiteResources } from "./runtime.js";

/** How to reach the places that run a network, by site name. */
export interface Sites {
  readonly engines: Readonly<Record<string, DockerSite>>;
  readonly clusters: Readonly<Record<string, ClusterSite>>;
}

/** Throws when a runtime's package is not installed. */
export function sitesOf(plan: Plan): Sites {
  const engines = dockerSitesOf(plan);
  const clusters = clusterSitesOf(plan);
  if (Object.keys(engines).length > 0) loadDocker();
  if (Object.keys(clusters).length > 0) loadKubernetes();
  return { engines, clusters };
}

/**
 * The network makes its own providers, because it must reach the nodes itself. One that it was given, or that its parent
 * has, would be passed over in silence where the runtime is left at this machine's default.
 */
export function ignoredProviders({ nodes }: Plan, network: pulumi.Resource): IgnoredProvider[] | undefined {
  const found = nodes.flatMap(({ runtime }) => {
    const argument = runtimeFor(runtime).planning.placingArgument?.(runtime);
    return argument && network.getProvider(`${runtime.kind}:index:Provider`) ? [{ kind: runtime.kind, argument }] : [];
  });
  const distinct = [...new Map(found.map((each) => [each.kind, each])).values()];
  return distinct.length > 0 ? distinct : undefined;
}

function declareSite(context: SiteContext, sites: Sites, first: PlannedNode): SiteResources {
  const { plan, planned } = context;
  const nodes = nodesAndMonitors(plan).filter(({ site }) => site === first.site);
  const placed = deferredNode(planned, first);
  if (sites.clusters[first.site]) {
    const cluster = placed.only("context").map((known) => clusterSitesOf(known.plan)[known.node.site]!);
    return new ClusterResources(context, nodes, cluster);
  }
  if (!sites.engines[first.site]) return processResources(context);
  const engine = placed.only(...ENGINE_ARGUMENTS).map((known) => dockerSitesOf(known.plan)[known.node.site]!);
  return new EngineResources(context, `${plan.name}-${siteLabelOf(plan, first.site)}`, nodes, engine);
}

/** Gives each node the runtime of its site. A site's name may hold an output, so nodes are told apart by their own. */
export function declareSites(context: SiteContext): (node: PlannedNode) => SiteResources {
  const sites = sitesOf(context.plan);
  const bySite = new Map<string, SiteResources>();
  const byNode = new Map<string, SiteResources>();
  for (const node of nodesAndMonitors(context.plan)) {
    if (!bySite.has(node.site)) bySite.set(node.site, declareSite(context, sites, node));
    byNode.set(node.name, bySite.get(node.site)!);
  }
  return ({ name }) => expected(byNode.get(name), `the runtime of ${name}`);
}
