import { nodesAndMonitors, type Plan } from "../model/plan.js";
import type { Problem } from "../util/errors.js";

/** Resources are declared by an outline, in which outputs have stand-ins. The values must call for the same ones. */
export function departuresFromOutline(outline: Plan, resolved: Plan): Problem[] {
  const sketched = nodesAndMonitors(outline);
  const actual = nodesAndMonitors(resolved);
  if (sketched.length !== actual.length) {
    const message = "an engine that is an output counts as another machine, and this one is not";
    return [{ path: "monitoring.metricsHost", message, fix: "Give this machine's address, or the engine as text" }];
  }
  const neighbourOf = (nodes: typeof actual, index: number) =>
    nodes.findIndex(({ site }) => site === nodes[index]!.site);
  const merged = actual.findIndex(
    (node, index) =>
      neighbourOf(actual, index) !== neighbourOf(sketched, index) ||
      node.isAtUsualSite !== sketched[index]!.isAtUsualSite,
  );
  if (merged === -1) return [];
  const other = actual[merged]!.isAtUsualSite ? "the network" : actual[neighbourOf(actual, merged)]!.path;
  return [
    {
      path: `${actual[merged]!.path}.runtime`,
      message: `it turns out to name the same engine as ${other}`,
      fix: "Give both the same output, or give it once in the network's runtime",
    },
  ];
}
