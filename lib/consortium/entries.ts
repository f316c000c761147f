import { ORDERING_ROLES } from "../args/roles.js";
import type { ChannelNode, ChannelSpec } from "../channel/types.js";
import type { Terms } from "../model/consortium.js";
import { nodeName } from "../model/node-names.js";
import { bundleOf, certificatesIn } from "../pki/certificates.js";
import type { MemberContent } from "./member-file.js";

// What an organisation's public file would put into the channel, held against this stack's arguments.

/** Every stack must encode the same bytes, whatever order its arguments and files have. */
export function inCanonicalOrder<Spec extends ChannelSpec>(spec: Spec): Spec {
  const rankOf = ({ role }: ChannelNode) => (ORDERING_ROLES as readonly string[]).indexOf(role);
  return {
    ...spec,
    organisations: spec.organisations.toSorted((a, b) => (a.mspId < b.mspId ? -1 : 1)),
    nodes: spec.nodes.toSorted((a, b) => a.partyId - b.partyId || rankOf(a) - rankOf(b) || a.replica - b.replica),
  };
}

export function organisationOf({ mspId, caCert, tlsCaCert, revocationLists }: Omit<MemberContent, "serial">) {
  return { mspId, caCert: bundleOf(caCert), tlsCaCert: bundleOf(tlsCaCert), revocationLists };
}

export const nodesOfParty = ({ nodes }: { readonly nodes: readonly ChannelNode[] }, id: number) =>
  nodes.filter(({ partyId }) => partyId === id);

/** Why the file's nodes are not those that the arguments give to this party, if they are not. */
export function partyMismatch(
  content: Pick<MemberContent, "nodes">,
  { partyId, host }: Terms["parties"][number],
  shards: number,
): string | undefined {
  const nodes = nodesOfParty(content, partyId);
  const countOf = (role: string) => (role === "batcher" ? shards : 1);
  const wanted = ORDERING_ROLES.flatMap((role) =>
    Array.from({ length: countOf(role) }, (_, index) => nodeName(partyId, role, index + 1)),
  );
  const listed = nodes.map(({ role, replica }) => nodeName(partyId, role, replica));
  if (listed.length === 0) return `it has no party ${partyId}`;
  if (listed.sort().join() !== wanted.sort().join())
    return `it gives party ${partyId} other nodes than ${wanted.join(", ")}`;
  const stray = nodes.find((node) => node.host !== (host ?? node.host));
  return stray && `it has party ${partyId} at ${stray.host}, and the arguments at ${host}`;
}

/** Why the file lacks a CA whose certificate the arguments give, if it does. */
export function caMismatch(
  { mspId, caCert }: Pick<MemberContent, "mspId" | "caCert">,
  { cas }: Terms,
): string | undefined {
  const listed = certificatesIn(caCert);
  const isListed = (chain: string) => certificatesIn(chain).every((cert) => listed.includes(cert));
  return cas[mspId]?.certs.every(isListed) ? undefined : `it lacks a CA that organisations.${mspId}.cas gives`;
}

export const mismatchNotice = (mspId: string, reason: string) =>
  `The public file of ${mspId} does not fit this stack's arguments: ${reason}.`;
