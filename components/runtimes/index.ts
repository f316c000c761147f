import { expected } from "../../lib/errors.js";
import type { PlannedNode } from "../../lib/plan/types.js";
import type { DockerSite } from "./docker-sites.js";
import { DockerSiteRuntime } from "./docker.js";
import { processRuntime } from "./process.js";
import type { NodeRuntime, RuntimeContext } from "./runtime.js";

/** Gives each node the runtime of its site. */
export function createRuntimes(
  context: RuntimeContext,
  dockerSites: Readonly<Record<string, DockerSite>>,
): (node: PlannedNode) => NodeRuntime {
  const bySite = new Map<string, NodeRuntime>();
  for (const node of context.plan.nodes) {
    if (bySite.has(node.site)) continue;
    const site = dockerSites[node.site];
    const neighbours = context.plan.nodes.filter((other) => other.site === node.site && other !== node);
    bySite.set(node.site, site ? new DockerSiteRuntime(context, [node, ...neighbours], site) : processRuntime(context));
  }
  return (node) => expected(bySite.get(node.site), `the runtime of ${node.name}`);
}
