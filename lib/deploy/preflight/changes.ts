import { holdsLedgerData } from "../../args/roles.js";
import type { History } from "../../model/deployment.js";
import type { PlanSummary, SummaryNode } from "../../model/summary.js";
import { runtimeAt } from "../../runtimes/registry.js";
import type { Problem } from "../../util/errors.js";
import { refusedChannelChanges } from "./channel.js";
import { refusedUpgrades } from "./versions.js";

const MAX_LISTED = 6;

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
    next.nodes.some((node) => node.name === name && runtimeAt(node.site) === runtimeAt(site));
  const lost = previous.nodes.filter((node) => previous.protect && holdsLedgerData(node.role) && !keepsData(node));
  if (lost.length === 0) return [];
  const message = `the network is protected, and this would delete the data of ${lost.map(({ name }) => name).join(", ")}`;
  return [{ path: "protect", message, fix: 'To allow it, first set "protect: false" alone and run "up"' }];
}

function changedFacts(before: PlanSummary["fixed"], after: PlanSummary["fixed"]): [string, string, string][] {
  return Object.entries(before).flatMap(([name, was]) =>
    (after[name] ?? was) === was ? [] : [[name, was, after[name]!]],
  );
}

function wayAround(fact: string): string {
  if (fact.includes("committer")) return 'Remove the committer in one "up", and add it again in the next';
  if (fact.startsWith("party ")) return "Change it back, and replace the party with one of a new id";
  return "Change it back, or destroy the network and make it again, which deletes its ledger";
}

/** Changes that a running network cannot take. Applying them to its files alone would split or stall it. */
export function refusedChanges(history: History, previous: PlanSummary, next: PlanSummary): Problem[] {
  if (previous.network !== next.network) {
    const message = `it cannot change from "${previous.network}" to "${next.network}", since certificates and data carry it`;
    const fix = `Change it back. To rename only the component, give it the argument name: "${previous.network}"`;
    return [{ path: "name", message, fix }];
  }
  if (previous.consortium && !next.consortium) {
    const message = "without it this stack would make keys for every organisation, which the channel does not know";
    return [{ path: "consortium.local", message, fix: "Put it back" }];
  }
  const fixed = changedFacts(previous.fixed, next.fixed).map(([path, was, is]) => ({
    path,
    fix: wayAround(path),
    message: `it cannot change from "${was}" to "${is}" once the network exists`,
  }));
  const unchangeable = changedFacts(next.isChangeable ? {} : previous.channel, next.channel).map(([path, was, is]) => ({
    path,
    message: `it cannot change from "${was}" to "${is}", since ${next.ordering === "dev" ? "the development orderer" : "a rendered network"} takes no config transaction`,
    fix: wayAround(""),
  }));
  if (fixed.length + unchangeable.length > 0) return [...fixed, ...unchangeable].slice(0, MAX_LISTED);
  return [
    ...refusedChannelChanges(history, previous, next),
    ...refusedUpgrades(history, previous, next),
    ...protectedLosses(previous, next),
    ...shrunkClaims(previous, next),
  ];
}
