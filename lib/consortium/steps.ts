import { listsCertificates, withKnownCerts } from "../channel/applications.js";
import { type ChannelConfig, partyIdsOf } from "../channel/config-block.js";
import { findIn, nextPartyStep, notInChannel, type Step, withOrganisation, withoutParty } from "../channel/steps.js";
import type { ChannelOrganisation } from "../channel/types.js";
import type { Outage } from "../lifecycle/spare-party.js";
import type { Terms } from "../model/consortium.js";
import { digestOf } from "../util/digest.js";
import { caMismatch, mismatchNotice, nodesOfParty, organisationOf, partyMismatch } from "./entries.js";
import { type MemberContent, memberIn, type Members } from "./member-file.js";

// A single stack takes one step after another. Here each step takes a round of signatures, so there are as few as Arma
// allows, and a stack offers all of them at once: one that lacks a majority must not hold up the others.

type Current = ChannelConfig["spec"];

export interface Wishes {
  readonly terms: Terms;
  readonly members: Members;
  /** The organisations for which this stack publishes. */
  readonly own: readonly string[];
  /** Those whose key the arguments name, which is a vote for whatever stack has that key, and one that this stack takes over. */
  readonly vouchedFor: readonly string[];
}

export interface WantedSteps {
  /** Each leads on from the channel as it is. */
  readonly steps: Step[];
  /** The organisations whose public file is missing, or does not fit. */
  readonly waitingFor: string[];
  readonly notices: string[];
}

const isSame = (a: unknown, b: unknown) => digestOf(a) === digestOf(b);

/** Only the organisation's own admin signs this, so it waits for nobody. */
function ownStep(current: Current, known: ChannelOrganisation, content: MemberContent): Step | undefined {
  // A CA that is on its way out keeps its list until it has gone.
  const leaving = known.caCert === organisationOf(content).caCert ? [] : (known.revocationLists ?? []);
  const revocationLists = [...new Set([...leaving, ...content.revocationLists])].sort();
  const listed = listsCertificates(current) ? content.knownCerts : [];
  const next = withKnownCerts({ ...known, revocationLists }, known.knownCerts, listed);
  if (isSame(next, known)) return undefined;
  return { what: `update the certificates and revocations of ${known.mspId}`, next: withOrganisation(current, next) };
}

/** The parties of the file that fit the arguments, and that the channel can take now. */
function eligibleParties(current: Current, content: MemberContent, wishes: Wishes, wanted: WantedSteps): number[] {
  const { terms, vouchedFor } = wishes;
  const { mspId } = content;
  const addressesOf = (spec: Pick<Current, "nodes">, id: number) =>
    nodesOfParty(spec, id)
      .map(({ host, port }) => `${host}:${port}`)
      .sort();
  const isEligible = (party: Terms["parties"][number]) => {
    const { partyId } = party;
    const owner = nodesOfParty(current, partyId)[0]?.mspId;
    if ((owner ?? mspId) !== mspId || (!owner && partyId <= current.highestPartyIdEver)) {
      wanted.notices.push(
        `Party ${partyId} ${owner ? `belongs to ${owner}` : "was removed, and Arma takes no id again"}. Correct the arguments.`,
      );
      return false;
    }
    const hasMoved =
      owner && !vouchedFor.includes(mspId) && !isSame(addressesOf(current, partyId), addressesOf(content, partyId));
    const reason = partyMismatch(content, party, terms.shards) ?? (hasMoved ? `it moves party ${partyId}` : undefined);
    if (reason) {
      wanted.waitingFor.push(mspId);
      wanted.notices.push(mismatchNotice(mspId, reason));
      return false;
    }
    if (owner || partyId === current.highestPartyIdEver + 1) return true;
    wanted.notices.push(
      `Party ${partyId} cannot join before party ${current.highestPartyIdEver + 1}, since Arma takes only the next id.`,
    );
    return false;
  };
  return terms.parties.filter((party) => party.mspId === mspId && isEligible(party)).map(({ partyId }) => partyId);
}

/** An organisation's CAs count as part of its party, so one transaction changes both. */
function addStepsFor(current: Current, content: MemberContent, wishes: Wishes, wanted: WantedSteps): void {
  const { terms, own, vouchedFor } = wishes;
  const { mspId } = content;
  const known = findIn(current, mspId);
  const organisation = organisationOf(content);
  const partyIds = eligibleParties(current, content, wishes, wanted);
  const alone = known && own.includes(mspId) ? ownStep(current, known, content) : undefined;
  if (alone) wanted.steps.unshift(alone);
  if (known?.caCert === organisation.caCert && known.tlsCaCert === organisation.tlsCaCert) {
    wanted.steps.push(...partyIds.flatMap((id) => nextPartyStep(current, nodesOfParty(content, id)) ?? []));
    return;
  }

  const isAskedFor = !known || vouchedFor.includes(mspId) || isSame(content.caNames, terms.cas[mspId]?.names);
  const reason = isAskedFor
    ? caMismatch(content, terms)
    : `it has the CAs ${content.caNames.join(", ")}. To approve, list those names in organisations.${mspId}.cas`;
  if (reason) return void wanted.notices.push(mismatchNotice(mspId, reason));
  const [partyId] = partyIds;
  if (partyId === undefined && terms.parties.some((party) => party.mspId === mspId)) return;
  const listed = known?.knownCerts ?? (listsCertificates(current) ? content.knownCerts : []);
  const trusting = { ...current, ...withOrganisation(current, withKnownCerts(organisation, listed)) };
  const seating = partyId === undefined ? undefined : nextPartyStep(trusting, nodesOfParty(content, partyId));
  const what = [known ? `change the CAs of ${mspId}` : `admit ${mspId}`, ...(seating ? [seating.what] : [])].join(
    " and ",
  );
  wanted.steps.push({ what, next: seating?.next ?? trusting });
}

function removals(current: Current, { mspIds, parties }: Terms): Step[] {
  const seated = partyIdsOf(current);
  const leaving = seated.filter((id) => seated.length > 1 && !parties.some(({ partyId }) => partyId === id));
  const dismissed = current.organisations.filter(
    ({ mspId }) => !mspIds.includes(mspId) && !current.nodes.some((node) => node.mspId === mspId),
  );
  return [
    ...leaving.map((id) => withoutParty(current, id, mspIds)),
    ...dismissed.map((gone) => ({
      what: `dismiss ${gone.mspId}`,
      next: { ...current, organisations: current.organisations.filter((each) => each !== gone) },
    })),
  ];
}

/** The config transactions that this stack's arguments ask for. A party joins before another leaves, where both can. */
export function wantedSteps(current: Current, wishes: Wishes): WantedSteps {
  const { terms, members } = wishes;
  const wanted: WantedSteps = { steps: [], waitingFor: [], notices: [] };
  for (const mspId of terms.mspIds) {
    const content = memberIn(members, mspId)?.content;
    const lacksParty = terms.parties.some(
      (party) => party.mspId === mspId && nodesOfParty(current, party.partyId).length === 0,
    );
    if (content) addStepsFor(current, content, wishes, wanted);
    else if (lacksParty || !findIn(current, mspId)) wanted.waitingFor.push(mspId);
  }
  wanted.steps.push(...removals(current, terms));
  const { batching, consensus } = terms;
  if (!isSame([batching, consensus], [current.batching, current.consensus])) {
    wanted.steps.push({ what: "change batching and consensus", next: { ...current, batching, consensus } });
  }
  return wanted;
}

/** A party that joins, or whose certificates or addresses change, is out until its owner has run `up`. */
export function outageOf(current: Current, { next }: Step): Outage {
  return { partyIds: partyIdsOf(next), out: partyIdsOf({ nodes: notInChannel(current, next.nodes) }) };
}
