import type { Problem } from "../errors.js";
import { holdsLedgerData } from "../plan/roles.js";
import type { PlanSummary, SummaryNode } from "../plan/summary.js";

const MAX_LISTED = 6;

const runtimeOf = (site: string) => site.split(" ")[0];

function shrunkClaims(previous: PlanSummary, next: PlanSummary): Problem[] {
  const sizeOf = ({ name }: SummaryNode) =>
    next.nodes.find((node) => node.name === name)?.storage?.gigabytes ?? Infinity;
  const shrunk = previous.nodes.find((node) => (node.storage?.gigabytes ?? 0) > sizeOf(node));
  if (!shrunk) return [];
  const message = `the claim of ${shrunk.name} cannot shrink from ${shrunk.storage?.gigabytes} to ${sizeOf(shrunk)}`;
  return [{ path: "runtime.storageGigabytes", message, fix: "Change it back" }];
}

/** Pulumi would refuse these deletions too, but only at the end, when the rest of the change is made. */
function protectedLosses(previous: PlanSummary, next: PlanSummary): Problem[] {
  const keepsData = ({ name, site }: SummaryNode) =>
    next.nodes.some((node) => node.name === name && runtimeOf(node.site) === runtimeOf(site));
  const lost = previous.nodes.filter((node) => previous.protect && holdsLedgerData(node.role) && !keepsData(node));
  if (lost.length === 0) return [];
  const message = `the network is protected, and this would delete the data of ${lost.map(({ name }) => name).join(", ")}`;
  return [{ path: "protect", message, fix: 'To allow it, first set "protect: false" alone and run "up"' }];
}

/** Changes that a running network cannot take. Applying them to its files alone would split or stall it. */
export function refusedChanges(previous: PlanSummary, next: PlanSummary): Problem[] {
  const changed = Object.entries(previous.fixed).filter(([name, before]) => (next.fixed[name] ?? before) !== before);
  if (changed.length === 0) return [...protectedLosses(previous, next), ...shrunkClaims(previous, next)];
  return changed.slice(0, MAX_LISTED).map(([name, before]) => ({
    path: name,
    message: `it cannot change from "${before}" to "${next.fixed[name]}" once the network exists`,
    fix: "Change it back, or destroy the network and make it again, which deletes its ledger",
  }));
}

export function removedNamespaceNotices(previous: PlanSummary, next: PlanSummary): string[] {
  return previous.namespaces.filter((name) => !next.namespaces.includes(name)).map(removedNamespaceNotice);
}

function removedNamespaceNotice(name: string): string {
  return (
    `Namespace ${name} is no longer managed, but Fabric-X cannot delete it: its policy, its data and its history stay, ` +
    "and whoever holds its key can still write. Declare it again to manage it again."
  );
}
