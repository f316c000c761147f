import type { NetworkSpec } from "../args/network.js";
import type { PlannedConsortium, Terms } from "../model/consortium.js";
import type { Group, Plan } from "../model/plan.js";
import type { Problem } from "../util/errors.js";
import { quote, suggest } from "../util/text.js";
import { planOrganisation } from "./organisations.js";
import { isRendered } from "./summary.js";

export function isLocalIn({ consortium }: NetworkSpec): (mspId: string) => boolean {
  return (mspId) => consortium?.local?.includes(mspId) ?? true;
}

function termsOf(spec: NetworkSpec, orderers: readonly Group[], plan: Plan): Terms {
  const { name, channelId, shards, mspIds, batching, consensus } = plan;
  const casOf = (mspId: string) => {
    const given = Object.hasOwn(spec.organisations ?? {}, mspId) ? spec.organisations![mspId] : undefined;
    const { cas } = planOrganisation(given);
    return { names: Object.keys(cas).sort(), certs: Object.values(cas).flatMap(({ cert }) => cert ?? []) };
  };
  return {
    network: name,
    channelId,
    shards,
    mspIds: mspIds.toSorted(),
    parties: orderers
      .map(({ partyId, mspId, host }) => ({ partyId, mspId, host }))
      .sort((a, b) => a.partyId - b.partyId),
    cas: Object.fromEntries(mspIds.map((mspId) => [mspId, casOf(mspId)])),
    batching,
    consensus,
  };
}

export function planConsortium(
  spec: NetworkSpec,
  orderers: readonly Group[],
  plan: Plan,
): PlannedConsortium | undefined {
  const { folder, local, fingerprints = {}, takeOver = false } = spec.consortium ?? {};
  if (!local) return undefined;
  const known = plan.mspIds.filter((mspId) => local.includes(mspId));
  return { folder, local: known, fingerprints, takeOver, terms: termsOf(spec, orderers, plan) };
}

function singleStackProblems({ consortium = {}, organisations = {} }: NetworkSpec): Problem[] {
  const paths = [
    ...(["published", "fingerprints", "takeOver"] as const).flatMap((key) =>
      consortium[key] === undefined ? [] : [`consortium.${key}`],
    ),
    ...Object.entries(organisations).flatMap(([mspId, { admin }]) => (admin ? [`organisations.${mspId}.admin`] : [])),
  ];
  const message = "a stack that holds every organisation makes no proposals";
  return paths.map((path) => ({ path, message, fix: "Give consortium.local, or leave this out" }));
}

export function consortiumProblems(spec: NetworkSpec, plan: Plan): Problem[] {
  const { folder, local, published, fingerprints = {}, takeOver } = spec.consortium ?? {};
  if (!local) return singleStackProblems(spec);
  const problems: Problem[] = [];
  const report = (path: string, message: string, fix: string) => problems.push({ path, message, fix });
  const { mspIds } = plan;

  for (const stray of local.filter((mspId) => !mspIds.includes(mspId))) {
    const leaving = `If it leaves, keep its arguments, approve the others' proposal with "fabricx sign", and then run "destroy"`;
    report("consortium.local", `the network has no MSP ${quote(stray)}`, `${suggest(stray, mspIds)}. ${leaving}`);
  }
  for (const stray of Object.keys(fingerprints).filter((mspId) => !mspIds.includes(mspId))) {
    report("consortium.fingerprints", `the network has no MSP ${quote(stray)}`, suggest(stray, mspIds));
  }
  if (folder === undefined && published === undefined) {
    report("consortium.folder", "the organisations have no way to share their public files", "Give a folder");
  }
  if (new Set(mspIds.map((mspId) => mspId.toLowerCase())).size < mspIds.length) {
    report("parties", "two MSP ids differ only in case, so their files would be one on some disks", "Rename one");
  }
  if (plan.ordering === "dev") {
    report("ordering", "the development orderer signs with every party's key", 'Use "arma" in a consortium');
  }
  if (isRendered(plan)) {
    report("runtime.renderTo", 'only "up" can start nodes when the others are ready', "Leave it out in a consortium");
  }
  if (plan.localDev) report("localDev", "other stacks could not reach these nodes", "Give each party a host instead");
  if (spec.monitoring && plan.nodes.length === 0) report("monitoring", "this stack runs no node", "Leave it out");
  const ownsSeveral = (mspId: string) => plan.parties.filter((party) => party.mspId === mspId).length > 1;
  if (takeOver && local.some(ownsSeveral)) {
    const message = "Arma cannot change the CAs of an organisation that owns several parties";
    report("consortium.takeOver", message, "Join as a new organisation, and have the old parties removed");
  }
  return problems;
}
