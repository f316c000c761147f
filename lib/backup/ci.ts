import type { Plan } from "../model/plan.js";
import { emptyVariable, isCi, isSwitchedOn } from "../os/ci.js";
import { runtimeFor } from "../runtimes/registry.js";
import type { Problem } from "../util/errors.js";
import type { BackupSpec } from "./args.js";
import { usesCronJobs } from "./schedule/cron-jobs.js";
import { runsUnattended, scheduleArgumentOf, schedulesOf } from "./schedule/times.js";

const ALLOW_LOCAL_SCHEDULE = "FABRICX_ALLOW_LOCAL_SCHEDULE";
const PASSWORD_VARIABLES = ["RESTIC_PASSWORD", "RESTIC_PASSWORD_FILE", "RESTIC_PASSWORD_COMMAND"];

function scheduleProblems(spec: BackupSpec, plan: Plan): Problem[] {
  const task = schedulesOf(spec)[0]?.[0];
  if (!runsUnattended(spec) || spec.ssh || usesCronJobs(spec, plan) || isSwitchedOn(ALLOW_LOCAL_SCHEDULE)) return [];
  const couldBeCronJob = plan.nodes.every(({ runtime }) => runtimeFor(runtime).capabilities.runsOurImage);
  const elsewhere = `Name a machine that stays with "ssh"${couldBeCronJob ? ', or give "cronJob" in place of "scheduler"' : ""}`;
  return [
    {
      path: task === undefined ? "continuous" : scheduleArgumentOf(task),
      message: "CI is set, so it would be installed on the runner, and never run once the runner is gone",
      fix: `${elsewhere}. If this runner stays and is the backup host, set ${ALLOW_LOCAL_SCHEDULE}=true`,
    },
  ];
}

function passwordProblems({ password }: BackupSpec): Problem[] {
  if (password !== undefined || PASSWORD_VARIABLES.some((name) => process.env[name]?.trim())) return [];
  return PASSWORD_VARIABLES.flatMap((name) => emptyVariable(name, "a new repository would not get your password"));
}

/** What would let `up` succeed in CI, and leave no backup that can be restored. */
export function backupProblemsInCi(spec: BackupSpec, plan: Plan): Problem[] {
  return isCi() ? [...scheduleProblems(spec, plan), ...passwordProblems(spec)] : [];
}
