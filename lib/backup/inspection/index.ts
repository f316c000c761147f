import type { Manifest } from "../../model/manifest.js";
import { shardOf } from "../../model/node-names.js";
import { quorumOf } from "../../protocol/quorum.js";
import { plural } from "../../util/text.js";
import { hasStore } from "../chains.js";
import type { Damage } from "../contents.js";
import { ledgerDamage } from "./ledger-copies.js";
import { lostEnds } from "./lost-ends.js";
import { ownFilesProblem } from "./own-files.js";
import { heightOf, type InspectedNode, type Subject } from "./subject.js";

// A backup and a restore judge the data by the same rules, so that a backup which passes is one that restores.

const MAX_LISTED = 5;

export function soundNodes<T extends InspectedNode>(nodes: readonly T[], damaged: readonly Damage[] = []): T[] {
  return nodes.filter(({ name }) => !damaged.some(({ node }) => node === name));
}

export function describeDamage(damaged: readonly Damage[]): string {
  const listed = damaged.slice(0, MAX_LISTED).map(({ node, problem }) => `${node} (${problem})`);
  const others = damaged.slice(MAX_LISTED).map(({ node }) => node);
  return [...listed, ...(others.length > 0 ? [`also ${others.join(", ")}`] : [])].join("; ");
}

/** One problem for each node that has any, starting with those that are `known`. */
export async function findDamage(subject: Subject, manifest: Manifest, known: readonly Damage[]): Promise<Damage[]> {
  const damaged: Damage[] = [];
  const note = (found: readonly Damage[]) => {
    for (const each of found) if (!damaged.some(({ node }) => node === each.node)) damaged.push(each);
  };
  const rest = () => ({ ...subject, nodes: soundNodes(subject.nodes, damaged).filter(({ role }) => hasStore(role)) });
  note(known);
  note(await ledgerDamage(rest()));
  for (const node of rest().nodes) {
    const problem = await ownFilesProblem(subject, node);
    if (problem) note([{ node: node.name, problem }]);
  }
  note(lostEnds(rest(), manifest.parties.length));
  return damaged;
}

/** Why the whole network could not come back from the sound nodes alone. A consortium's refill from the others. */
export function whyUnrestorable(nodes: readonly InspectedNode[], damaged: readonly Damage[], manifest: Manifest) {
  if (damaged.length === 0 || manifest.consortium) return undefined;
  const sound = soundNodes(nodes, damaged);
  const keeper = manifest.ordering === "arma" ? "assembler" : "sidecar";
  if (!sound.some((node) => node.role === keeper && heightOf(node) > 0)) return `no ${keeper} has a sound ledger`;
  if (manifest.ordering !== "arma") return undefined;

  const groupOf = (node: InspectedNode) => (node.role === "batcher" ? `batcher of shard ${shardOf(node)}` : node.role);
  const needed = quorumOf(manifest.parties.length);
  for (const group of new Set(nodes.filter(({ role }) => role === "consenter" || role === "batcher").map(groupOf))) {
    const count = sound.filter((node) => groupOf(node) === group).length;
    if (count < needed) return `it takes the ${group} of ${plural(needed, "party", "parties")}, and has ${count}`;
  }
  return undefined;
}
