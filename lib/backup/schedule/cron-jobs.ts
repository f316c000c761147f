import type { Plan } from "../../model/plan.js";
import { machineOf } from "../../plan/port-claims.js";
import { runtimeFor } from "../../runtimes/registry.js";
import type { Problem } from "../../util/errors.js";
import type { BackupSpec } from "../args.js";
import type { Task } from "../job.js";
import { localPathOf } from "../repository/address.js";
import { runsInCluster, runsUnattended, scheduleArgumentOf, schedulesOf } from "./times.js";

/** Kubernetes adds eleven characters for each Job. */
const MAX_CRON_JOB_NAME = 52;

export const cronJobNameOf = (network: string, job: string, task: Task | "shipper") =>
  `${network}-${job}-${task}`.toLowerCase();

export function usesCronJobs(spec: BackupSpec, { nodes }: Plan): boolean {
  return (
    runsUnattended(spec) &&
    runsInCluster(
      spec,
      nodes.map(({ runtime }) => runtime),
    )
  );
}

/** What Kubernetes would refuse, or a pod could not do. */
export function cronJobProblems(name: string, spec: BackupSpec, plan: Plan): Problem[] {
  const problems: Problem[] = [];
  const report = (path: string, message: string, fix: string) => problems.push({ path, message, fix });
  if (!usesCronJobs(spec, plan)) {
    if (spec.cronJob)
      report("cronJob", "it is for a schedule that runs on Kubernetes, and there is none", "Leave it out");
    return problems;
  }
  const onMachine = `or run the ${schedulesOf(spec).length > 0 ? "schedule" : "shipper"} on a machine with ssh or scheduler`;
  if (!spec.cronJob)
    report(
      "cronJob.image",
      schedulesOf(spec).length > 0 ? "a CronJob needs an image" : "the shipper's pod needs an image",
      `Build one from the Dockerfile of pulumi-fabric-x, ${onMachine}`,
    );
  if ([spec, ...(spec.copies ?? [])].some(({ repository }) => localPathOf(repository) !== undefined)) {
    report("repository", "a folder would be lost with the CronJob's pod", `Use a server, ${onMachine}`);
  }
  // A StatefulSet's pods carry its name in a label, with as many characters added.
  if (spec.continuous && cronJobNameOf(plan.name, name, "shipper").length > MAX_CRON_JOB_NAME) {
    const message = `StatefulSet ${cronJobNameOf(plan.name, name, "shipper")} would be over ${MAX_CRON_JOB_NAME} characters`;
    report("name", message, "Use a shorter name for the backup");
  }
  for (const [task, cron] of schedulesOf(spec)) {
    if (cronJobNameOf(plan.name, name, task).length > MAX_CRON_JOB_NAME) {
      const message = `CronJob ${cronJobNameOf(plan.name, name, task)} would be over ${MAX_CRON_JOB_NAME} characters`;
      report("name", message, "Use a shorter name for the backup");
    }
    const path = scheduleArgumentOf(task);
    const weekdays = cron.split(/ +/)[4] ?? "";
    if (/(^|[,-])7\b|-SUN/i.test(weekdays)) {
      report(path, "Kubernetes has no weekday 7, and its weeks begin on Sunday", "Write Sunday as 0, on its own");
    }
    if (/L\b/i.test(weekdays)) report(path, "Kubernetes knows no last weekday of a month", "Name the days");
  }
  const unreachable = plan.nodes.find(
    ({ site, runtime }) => site !== plan.nodes[0]!.site && runtimeFor(runtime).planning.lacksPortableLogin?.(runtime),
  );
  if (unreachable) {
    const message = `the CronJob would have no way into ${machineOf(unreachable)}`;
    report("schedule", message, `Give that cluster's kubeconfig as text, ${onMachine}`);
  }
  return problems;
}
