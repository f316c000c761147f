import { bundleOf } from "../pki/certificates.js";
import { digestOf } from "../util/digest.js";
import { listsCertificates, withKnownCerts } from "./applications.js";
import { type ChannelConfig, partyIdsOf } from "./config-block.js";
import type { ChannelNode, ChannelOrganisation, ChannelSpec, KnownCerts } from "./types.js";

// Arma takes a change of one party at a time, and an organisation's CAs count as part of its party. So a change is a
// series: trust is widened first, then each party takes its seat, and last goes what is no longer wanted. Each function
// gives the next step from the channel as it is, so that a series can be taken up at any point.

type Current = ChannelConfig["spec"];

/** One config transaction. */
export interface Step {
  /** Such as "add party 5". */
  readonly what: string;
  readonly next: ChannelSpec;
}

export interface Wanted extends Pick<ChannelSpec, "organisations" | "batching" | "consensus"> {
  readonly partyIds: readonly number[];
  readonly knownCerts?: KnownCerts;
}

const isSame = (a: unknown, b: unknown) => digestOf(a) === digestOf(b);
const withLists = (organisation: ChannelOrganisation) => ({
  ...organisation,
  revocationLists: organisation.revocationLists ?? [],
});
export const mspIdsOf = ({ organisations }: Pick<ChannelSpec, "organisations">) =>
  organisations.map(({ mspId }) => mspId);
export const findIn = ({ organisations }: Pick<ChannelSpec, "organisations">, id: string) =>
  organisations.find(({ mspId }) => mspId === id);

export function withOrganisation(current: ChannelSpec, organisation: ChannelOrganisation): ChannelSpec {
  return {
    ...current,
    organisations: [...current.organisations.filter(({ mspId }) => mspId !== organisation.mspId), organisation],
  };
}

/** Its organisation goes with it, when nothing else needs that. */
export function withoutParty(current: Current, partyId: number, staying: readonly string[]): Step {
  const nodes = current.nodes.filter((node) => node.partyId !== partyId);
  const owner = current.nodes.find((node) => node.partyId === partyId)!.mspId;
  const isNeeded = staying.includes(owner) || nodes.some(({ mspId }) => mspId === owner);
  const organisations = current.organisations.filter(({ mspId }) => isNeeded || mspId !== owner);
  return { what: `remove party ${partyId}`, next: { ...current, nodes, organisations } };
}

function widened(known: ChannelOrganisation, wanted: ChannelOrganisation): ChannelOrganisation {
  const caCert = bundleOf(known.caCert, wanted.caCert);
  const tlsCaCert = bundleOf(known.tlsCaCert, wanted.tlsCaCert);
  // A CA that is on its way out keeps its list until it has gone.
  const leaving = caCert === wanted.caCert ? [] : (known.revocationLists ?? []);
  return {
    ...known,
    caCert,
    tlsCaCert,
    revocationLists: [...new Set([...leaving, ...(wanted.revocationLists ?? [])])].sort(),
  };
}

/** Before any node restarts. A leaving party that is down goes first, since it would count against every later quorum. */
export function nextOpeningStep(
  current: Current,
  wanted: Wanted,
  downPartyIds: readonly number[] = [],
): Step | undefined {
  const dead = partyIdsOf(current).find((id) => downPartyIds.includes(id) && !wanted.partyIds.includes(id));
  if (dead !== undefined) return withoutParty(current, dead, mspIdsOf(wanted));
  for (const organisation of wanted.organisations) {
    const { mspId } = organisation;
    const known = findIn(current, mspId);
    if (!known) {
      const certs = listsCertificates(current) ? wanted.knownCerts?.[mspId] : [];
      return { what: `admit ${mspId}`, next: withOrganisation(current, withKnownCerts(organisation, certs)) };
    }
    const wider = widened(known, organisation);
    if (isSame(wider, withLists(known))) continue;
    const what = wider.caCert === known.caCert ? `revoke certificates of ${mspId}` : `trust a new CA of ${mspId}`;
    return { what, next: withOrganisation(current, wider) };
  }
  const { batching, consensus } = wanted;
  if (isSame([batching, consensus], [current.batching, current.consensus])) return undefined;
  return { what: "change batching and consensus", next: { ...current, batching, consensus } };
}

/** The channel pins no signing certificate of a router or an assembler, and no node reads `broadcastHost`. */
const asPinned = (node: ChannelNode) =>
  node.role === "batcher" || node.role === "consenter" ? node : { ...node, signingCert: "", broadcastHost: "" };

/** Those of a party's nodes whose address or certificates the channel has otherwise, or not at all. */
export function notInChannel(current: Current, nodes: readonly ChannelNode[]): ChannelNode[] {
  return nodes.filter((node) => !current.nodes.some((known) => isSame(asPinned(known), asPinned(node))));
}

export function nextPartyStep(current: Current, nodes: readonly ChannelNode[]): Step | undefined {
  const partyId = notInChannel(current, nodes)[0]?.partyId;
  if (partyId === undefined) return undefined;
  const all = [...current.nodes.filter((node) => node.partyId !== partyId), ...nodes].sort(
    (a, b) => a.partyId - b.partyId,
  );
  const what = partyIdsOf(current).includes(partyId)
    ? `pin the certificates and addresses of party ${partyId}`
    : `add party ${partyId}`;
  return { what, next: { ...current, nodes: all } };
}

/** One transaction serves all organisations, since it changes no party. */
function nextListingStep(current: Current, knownCerts: KnownCerts = {}): Step | undefined {
  const lacksOne = ({ mspId, knownCerts: listed = [] }: ChannelOrganisation) =>
    knownCerts[mspId]?.some((cert) => !listed.includes(cert));
  if (!listsCertificates(current) || !current.organisations.some(lacksOne)) return undefined;
  const organisations = current.organisations.map((each) =>
    withKnownCerts(each, each.knownCerts, knownCerts[each.mspId]),
  );
  if (isSame(organisations, current.organisations)) return undefined;
  return { what: "list the new certificates of clients and admins", next: { ...current, organisations } };
}

/** Once every node runs as it should. */
export function nextClosingStep(
  current: Current,
  wanted: Pick<Wanted, "organisations" | "partyIds" | "knownCerts">,
): Step | undefined {
  const listing = nextListingStep(current, wanted.knownCerts);
  if (listing) return listing;
  const leaving = partyIdsOf(current).find((id) => !wanted.partyIds.includes(id));
  if (leaving !== undefined) return withoutParty(current, leaving, mspIdsOf(wanted));
  for (const known of current.organisations) {
    const organisation = findIn(wanted, known.mspId);
    if (!organisation) {
      return {
        what: `dismiss ${known.mspId}`,
        next: { ...current, organisations: current.organisations.filter((each) => each !== known) },
      };
    }
    if (!isSame([known.caCert, known.tlsCaCert], [organisation.caCert, organisation.tlsCaCert])) {
      const next = withOrganisation(current, withKnownCerts(organisation, known.knownCerts));
      return { what: `stop trusting an old CA of ${known.mspId}`, next };
    }
  }
  return undefined;
}

/** Batchers cannot take the others while they run. */
export function needsBatcherRestart(before: ChannelSpec["batching"], after: ChannelSpec["batching"]): boolean {
  return !isSame({ ...before, timeoutMs: 0 }, { ...after, timeoutMs: 0 });
}
