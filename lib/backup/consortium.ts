import type { Plan } from "../model/plan.js";
import type { Problem } from "../util/errors.js";
import type { BackupSpec } from "./args.js";

export const NO_DRILL = {
  message: "a drill runs a copy of the whole network, and this stack has only its own part of a consortium",
  fix: 'Use "fabricx restore --dry-run", which verifies the backup and holds it against the live ledger',
};

/** What a stack that holds only a part of a network cannot do. */
export function consortiumBackupProblems(
  { drillSchedule, continuous }: BackupSpec,
  { consortium, nodes }: Plan,
): Problem[] {
  if (!consortium) return [];
  const nothing = {
    path: "repository",
    message: "this stack runs no node",
    fix: "Leave the backup out, and keep a copy of Pulumi's state",
  };
  const noPoint = {
    path: "continuous",
    message: "a consortium's stack restores only into the live network, and gets the newer blocks from the others",
    fix: "Leave it out, and give a schedule",
  };
  return [
    ...(drillSchedule ? [{ path: "drillSchedule", ...NO_DRILL }] : []),
    ...(continuous ? [noPoint] : []),
    ...(nodes.length === 0 ? [nothing] : []),
  ];
}
