import type { ChannelConfig } from "../channel/config-block.js";
import { findIn } from "../channel/steps.js";
import { withTlsRoots } from "../manifest/endpoints.js";
import { asStored, peersIn } from "../manifest/peers.js";
import type { Connection } from "../model/connection.js";
import type { StoredPeer, Terms } from "../model/consortium.js";
import type { StoredEndpoints } from "../model/manifest.js";
import type { PlannedParty } from "../model/plan.js";
import { certificatesIn } from "../pki/certificates.js";
import type { Identity, Organisation } from "../pki/types.js";
import { inCanonicalOrder } from "./entries.js";
import type { Members } from "./member-file.js";

type Spec = ChannelConfig["spec"];

/** The channel, as the rest of one stack must know it. It holds no secret. */
export interface View {
  readonly organisations: readonly Organisation[];
  readonly parties: readonly PlannedParty[];
  /** The ordering nodes that this stack does not run. */
  readonly peers: readonly StoredPeer[];
  /** The other organisations' committers. */
  readonly committers: StoredEndpoints["committers"];
  /** This stack's organisations whose identities the channel accepts. */
  readonly admitted: readonly string[];
  /** This stack's ordering nodes whose certificates the channel pins. */
  readonly seated: readonly string[];
}

export const UNFOUNDED: View = { organisations: [], parties: [], peers: [], committers: [], admitted: [], seated: [] };

/** `issuers` has the certificate of the CA that issues, for each organisation of the stack. */
export function admittedAmong(spec: Spec, issuers: Readonly<Record<string, string>>): string[] {
  const isTrusted = (mspId: string) =>
    certificatesIn(findIn(spec, mspId)?.caCert ?? "").includes(certificatesIn(issuers[mspId]!)[0]!);
  return Object.keys(issuers).filter(isTrusted).sort();
}

function committersIn(spec: Spec, members: Members): StoredEndpoints["committers"] {
  const listed = inCanonicalOrder(spec).organisations.flatMap(({ mspId }) =>
    Object.hasOwn(members, mspId) ? members[mspId]!.content.committers : [],
  );
  return listed.sort((a, b) => a.partyId - b.partyId);
}

export function viewOf(
  given: Spec,
  terms: Terms,
  members: Members,
  admitted: readonly string[],
  seated: readonly string[],
): View {
  const spec = inCanonicalOrder(given);
  const committers = committersIn(spec, members);
  const consenters = spec.nodes.filter(({ role }) => role === "consenter");
  return {
    organisations: spec.organisations.map(({ mspId, caCert, tlsCaCert }) => ({ mspId, caCert, tlsCaCert })),
    parties: consenters.map(({ partyId, mspId }) => ({
      partyId,
      mspId,
      committerMspId: committers.find((each) => each.partyId === partyId)?.sidecar.mspId,
    })),
    peers: peersIn(terms.network, spec)
      .filter(({ node }) => !seated.includes(node))
      .map(asStored),
    committers: committers.filter(({ sidecar }) => !admitted.includes(sidecar.mspId)),
    admitted,
    seated,
  };
}

/** A way to the channel that needs no manifest, since it is wanted before that is written. */
export function connectionTo(
  spec: Spec,
  { network }: Terms,
  members: Members,
  identity: Identity,
  own: Connection["committers"],
): Connection {
  const peers = peersIn(network, spec);
  const stored = committersIn(spec, members).filter(({ partyId }) => !own.some((each) => each.partyId === partyId));
  const { committers } = withTlsRoots({ routers: [], assemblers: [], committers: stored }, spec.organisations);
  return {
    channelId: spec.channelId,
    routers: peers.filter(({ role }) => role === "router"),
    assemblers: peers.filter(({ role }) => role === "assembler"),
    committers: [...own, ...committers],
    identity,
    // Its transactions only take turns, and are never meant to commit.
    endorsers: [{ mspId: identity.mspId, role: "admin", ...identity.signing }],
  };
}
