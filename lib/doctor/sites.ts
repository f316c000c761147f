import { nodesAndMonitors, type Plan, type PlannedNode } from "../model/plan.js";
import type { PlanSummary } from "../model/summary.js";
import { RuntimeUnreachableError } from "../runtimes/contract/unreachable.js";
import { runtimeAt } from "../runtimes/registry.js";
import { FabricXError } from "../util/errors.js";
import { plural } from "../util/text.js";
import { type Finding, fine, gigabytes, problemsAs } from "./finding.js";

/** What a pod asks for under the `laptop` profile. A node under load takes several times that. */
const LEAST_BYTES_PER_NODE = 64 * 2 ** 20;
const MAX_CLOCK_DIFFERENCE_MS = 30_000;

function memoryFinding(site: string, bytes: number, nodes: number): Finding {
  const needed = nodes * LEAST_BYTES_PER_NODE;
  const text = `${gigabytes(bytes)} for ${site}, where ${plural(nodes, "node")} need at least ${gigabytes(needed)}`;
  const fix = "Give it more memory, or run fewer nodes, as with committers: 1";
  return bytes >= needed ? fine("memory", text) : { topic: "memory", state: "problem", text, fix };
}

function clockFinding(site: string, aheadMs: number): Finding {
  if (Math.abs(aheadMs) <= MAX_CLOCK_DIFFERENCE_MS) return fine("clock", `${site} agrees with this machine`);
  const text = `${site} is ${Math.round(Math.abs(aheadMs) / 1000)} s ${aheadMs > 0 ? "ahead of" : "behind"} this machine`;
  return { topic: "clock", state: "problem", text, fix: "Have NTP keep both clocks" };
}

async function checkSite(nodes: readonly [PlannedNode, ...PlannedNode[]], summary: PlanSummary): Promise<Finding[]> {
  try {
    const deploying = await runtimeAt(nodes[0].site).deploying();
    const { description, wasAsked, problems, memoryBytes, clockAheadMs } = await deploying.survey(nodes, summary);
    if (!wasAsked) {
      const text = `${description} was not asked, since the way in is encrypted`;
      return [{ topic: "runtime", state: "unknown", text, fix: 'Run "fabricx preview", which decrypts it' }];
    }
    return [
      ...(problems.length > 0 ? problemsAs("runtime", problems) : [fine("runtime", description)]),
      ...(memoryBytes ? [memoryFinding(description, memoryBytes, nodes.length)] : []),
      ...(clockAheadMs === undefined ? [] : [clockFinding(description, clockAheadMs)]),
    ];
  } catch (error) {
    if (error instanceof RuntimeUnreachableError)
      return [{ topic: "runtime", state: "problem", text: error.problem, fix: error.fix }];
    if (error instanceof FabricXError) return [{ topic: "runtime", state: "problem", text: error.message }];
    throw error;
  }
}

/** Each engine and cluster of the plan, and this machine where it runs processes. */
export async function checkSites(plan: Plan, summary: PlanSummary): Promise<Finding[]> {
  const bySite = new Map<string, [PlannedNode, ...PlannedNode[]]>();
  for (const node of nodesAndMonitors(plan)) bySite.set(node.site, [node, ...(bySite.get(node.site) ?? [])]);
  return (await Promise.all([...bySite.values()].map((nodes) => checkSite(nodes, summary)))).flat();
}
