import type { Problem } from "../errors.js";
import type { PlanSummary } from "../plan/summary.js";

const MAX_LISTED = 6;

/** Changes that a running network cannot take. Applying them to its files alone would split or stall it. */
export function refusedChanges(previous: PlanSummary, next: PlanSummary): Problem[] {
  const changed = Object.entries(previous.fixed).filter(([name, before]) => (next.fixed[name] ?? before) !== before);
  return changed.slice(0, MAX_LISTED).map(([name, before]) => ({
    path: name,
    message: `it cannot change from "${before}" to "${next.fixed[name]}" once the network exists`,
    fix: "Change it back, or destroy the network and make it again, which deletes its ledger",
  }));
}

export function removedNamespaceNotices(previous: PlanSummary, next: PlanSummary): string[] {
  return previous.namespaces.filter((name) => !next.namespaces.includes(name)).map(removedNamespaceNotice);
}

export function removedNamespaceNotice(name: string): string {
  return (
    `Namespace ${name} is no longer managed, but Fabric-X cannot delete it: its policy, its data and its history stay, ` +
    "and whoever holds its key can still write. Declare it again to manage it again."
  );
}
