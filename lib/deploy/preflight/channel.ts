import { MAX_PARTY_ID } from "../../args/ports.js";
import { expiredQuorum, mayRenewExpired, RENEWAL_VARIABLE } from "../../lifecycle/expiry.js";
import { refuseWithoutQuorum } from "../../lifecycle/reconfigure.js";
import { loadNetwork } from "../../manifest/store.js";
import { isInTransition } from "../../manifest/transition.js";
import type { History } from "../../model/deployment.js";
import { committerRelease, FIRST_VERSIONS } from "../../model/releases.js";
import type { PlanSummary } from "../../model/summary.js";
import { quorumOf } from "../../protocol/quorum.js";
import { FabricXError, type Problem } from "../../util/errors.js";

function partyProblems({ partyIds, highestPartyIdEver }: History, next: PlanSummary): Problem[] {
  const problems: Problem[] = [];
  const wanted = next.parties.map(({ partyId }) => partyId);
  const joining = wanted.filter((id) => !partyIds.includes(id));
  const leaving = partyIds.filter((id) => !wanted.includes(id));
  const wrong = joining.findIndex((id, index) => id !== highestPartyIdEver + 1 + index);
  if (wrong >= 0) {
    const id = joining[wrong]!;
    const free = highestPartyIdEver + 1 + wrong;
    const message =
      id < free
        ? `party id ${id} was used before, or passed over, and Arma takes no id again`
        : `party id ${id} skips one, and Arma takes only the next`;
    problems.push({
      path: "parties",
      message,
      fix: free <= MAX_PARTY_ID ? `Give the new party id ${free}` : "No id is left: keep the parties that there are",
    });
  }
  const most = Math.min(partyIds.length - 1, Math.max(1, partyIds.length - quorumOf(partyIds.length)));
  if (leaving.length > most) {
    const message = `without party ${leaving.join(", ")}, the ${partyIds.length} parties would lose their quorum of ${quorumOf(partyIds.length)}`;
    const fix =
      most === 0 ? "Add another party first" : `Remove at most ${most} in one "up", and add their successors first`;
    problems.push({ path: "parties", message, fix });
  }
  return problems;
}

function authorityProblems(previous: PlanSummary, next: PlanSummary): Problem[] {
  return Object.entries(next.organisations).flatMap(([mspId, { cas, issuer }]): Problem[] => {
    const path = `organisations.${mspId}`;
    const before = previous.organisations[mspId];
    if (!before) return [];
    const owned = [previous, next].map(({ parties }) => parties.filter((party) => party.mspId === mspId).length);
    if (cas.join() !== before.cas.join() && Math.max(...owned) > 1) {
      const message =
        "Arma changes one party at a time, and wants all of an organisation's parties to list the same CAs";
      return [{ path: `${path}.cas`, message, fix: "Replace its parties one by one with those of a new organisation" }];
    }
    if (issuer === before.issuer || (before.cas.includes(issuer) && cas.includes(before.issuer))) return [];
    const message = `"${issuer}" would take over from "${before.issuer}" with no time in which both are trusted`;
    return [
      {
        path: `${path}.issuer`,
        message,
        fix: 'Take three steps, each with "up": add it to cas, make it the issuer, remove the old one',
      },
    ];
  });
}

function endorserProblems({ founders }: History, { endorsers, versions = FIRST_VERSIONS }: PlanSummary): Problem[] {
  if (committerRelease(versions).appliesConfigUpdates) return [];
  return Object.entries(endorsers).flatMap(([namespace, mspIds]): Problem[] => {
    const late = mspIds.find((mspId) => !founders.includes(mspId));
    if (late === undefined) return [];
    const message = `${late} joined after the genesis block, and committer ${versions.committer} would never count its endorsements`;
    return [
      { path: `namespaces.${namespace}.policy`, message, fix: "Give it a namespace with a threshold key instead" },
    ];
  });
}

/** Docker's resources on an engine are named after its first party, and a new name would delete their volumes. */
function engineProblems(previous: PlanSummary, next: PlanSummary): Problem[] {
  return Object.entries(next.siteLabels).flatMap(([site, label]): Problem[] => {
    const isKept = next.nodes.some(
      (node) => node.site === site && previous.nodes.some((old) => old.name === node.name && old.site === site),
    );
    if (!isKept || previous.siteLabels[site] === label) return [];
    const message = `the resources on engine ${site.replace(/^docker /, "")} are named "${previous.siteLabels[site]}", and as "${label}" they would be made anew, empty`;
    return [
      { path: "parties", message, fix: "Keep the first party on that engine, and the place where the engine is given" },
    ];
  });
}

/** A node would take its new address at once, and the channel only when the others had signed. */
function addressProblems(previous: PlanSummary, next: PlanSummary): Problem[] {
  const [name, was] =
    Object.entries(previous.channel).find(
      ([fact, value]) => fact.endsWith(" address") && (next.channel[fact] ?? value) !== value,
    ) ?? [];
  if (name === undefined) return [];
  const fix = previous.consortium
    ? "Change it back. To move, point the host's name at the new machine, or take the organisation over with a new stack"
    : 'Run "up" without consortium.local first, which moves the parties one at a time';
  return [{ path: name, message: `in a consortium it cannot change from "${was}" to "${next.channel[name]}"`, fix }];
}

/** Changes that config transactions cannot make, or that must not be made in one go. */
export function refusedChannelChanges(history: History, previous: PlanSummary, next: PlanSummary): Problem[] {
  return [
    // In a consortium the parties change by proposals, each of which is checked against the live channel.
    ...(next.consortium ? addressProblems(previous, next) : partyProblems(history, next)),
    ...authorityProblems(previous, next),
    ...endorserProblems(history, next),
    ...engineProblems(previous, next),
  ];
}

/** Throws when the network, as its folder describes it, could not order a config transaction. */
export async function refuseUnorderableChange(folder: string): Promise<void> {
  // Half way through a change, the manifest lists parties that have no seat yet. Each step asks for itself.
  if (isInTransition(folder)) return;
  const network = loadNetwork(folder);
  const { name, parties } = network.manifest;
  const expired = await expiredQuorum(network);
  if (expired.length === 0) {
    return refuseWithoutQuorum(
      network,
      parties.map(({ partyId }) => partyId),
    );
  }
  if (mayRenewExpired(name)) return;
  throw new FabricXError(
    `The certificates of party ${expired.join(", ")} have expired. New ones need a config transaction, which the parties ` +
      `cannot order without valid ones. If this machine's clock is right, run "up" with ${RENEWAL_VARIABLE}=${name}, ` +
      "which stops every node and writes that transaction into their ledgers.",
  );
}
