import { programsNeeded } from "../deploy/preflight/machine.js";
import type { Plan } from "../model/plan.js";
import { summarize } from "../plan/summary.js";
import { type Finding, TOPICS } from "./finding.js";
import { checkClock, checkDisk, checkPorts, checkProxies } from "./machine.js";
import { checkPrograms } from "./programs.js";
import { checkSites } from "./sites.js";

/** Whether this machine can deploy the plan. It changes nothing, and needs neither Pulumi nor the state. */
export async function examine(plan: Plan, { hasBackup }: { hasBackup: boolean }): Promise<Finding[]> {
  const summary = summarize(plan);
  const programs = ["pulumi", ...programsNeeded(summary.nodes), ...(hasBackup ? ["restic"] : [])];
  const findings = await Promise.all([
    checkPrograms(programs),
    checkSites(plan, summary),
    checkPorts(summary),
    checkDisk(),
    checkClock(),
    checkProxies(),
  ]);
  return findings.flat().sort((a, b) => TOPICS.indexOf(a.topic) - TOPICS.indexOf(b.topic));
}
