import { X509Certificate } from "node:crypto";
import { isKnown } from "../../os/pulumi-internals.js";
import { certificatesIn, DAY_MS, dayOf, endOf, fingerprintOf } from "../../pki/certificates.js";
import { type GivenAuthority, readAuthority } from "../../pki/given-authority.js";
import { signerAt } from "../../pki/signer-line.js";
import type { Authority, Identity, IdentityRequest, Organisation } from "../../pki/types.js";
import { DEFAULT_CA } from "../../plan/organisations.js";
import { digestOf } from "../../util/digest.js";
import { FabricXError } from "../../util/errors.js";
import type { Refusable, ResourceSteps } from "../resource.js";

// The X.509 library is slow to load, and most runs issue nothing.
const issuing = () => import("../../pki/issue.js");

export interface AuthorityInputs extends Refusable {
  readonly mspId: string;
  /** Its name in `cas`. */
  readonly name: string;
  readonly days: number;
  readonly given: GivenAuthority;
}

const pathOf = ({ mspId, name }: AuthorityInputs) => `CA "${name}" of ${mspId}`;
const certificatesOf = ({ given: { cert = "", tlsCert = "" } }: AuthorityInputs) =>
  digestOf([cert, tlsCert].map(certificatesIn));

export const authority: ResourceSteps<AuthorityInputs, { keys: Authority; organisation: Organisation }> = {
  check(olds, news) {
    if (olds && olds.mspId !== news.mspId) {
      throw new FabricXError(
        `mspId cannot change from "${olds.mspId}" to "${news.mspId}": the party's certificates carry it. ` +
          "Change it back, or declare a Party under another name.",
      );
    }
    if (!isKnown(news.given)) return;
    const isSame =
      olds && certificatesOf(olds) === certificatesOf(news) && !olds.given.cryptogen === !news.given.cryptogen;
    if (olds && (!isSame || !olds.given.key !== !news.given.key)) {
      throw new FabricXError(
        `${pathOf(news)} cannot change once it is in use. Change it back, and add the new one under another name.`,
      );
    }
    if (!olds) readAuthority(pathOf(news), news.mspId, news.given);
  },
  diff: () => "same",
  async create(news) {
    const { mspId, name, days, given } = news;
    const keys =
      readAuthority(pathOf(news), mspId, given) ??
      (await (await issuing()).createAuthority(mspId, days, name === DEFAULT_CA ? "" : name));
    return { keys, organisation: { mspId, caCert: keys.signing.cert, tlsCaCert: keys.tls.cert } };
  },
};

/** A signing certificate, as a revocation list needs it. */
export interface Issued {
  readonly serial: string;
  /** The CA's fingerprint. */
  readonly issuer: string;
}

export interface IdentityInputs {
  readonly authority: Authority;
  /** The fingerprints of all of the organisation's CAs. */
  readonly trusted: readonly string[];
  readonly request: IdentityRequest;
  readonly days: number;
  readonly renewBeforeDays: number;
  /** New keys are made when it changes. */
  readonly generation: string;
  /** The socket of the program's signer, for an authority that has no keys. */
  readonly signer?: string;
  /** A revoked identity is never issued again. */
  readonly isRevoked?: boolean;
}

export interface IdentityOutputs {
  readonly identity: Identity;
  readonly requestDigest: string;
  /** Every one that the identity has had, since Fabric-X accepts a signing certificate after its end. */
  readonly issued: readonly Issued[];
}

const digestOfRequest = ({ request, generation, authority }: IdentityInputs) =>
  digestOf([request, generation, fingerprintOf(authority.signing.cert)]);

function isDue({ identity }: IdentityOutputs, { authority, renewBeforeDays }: IdentityInputs): boolean {
  const end = endOf(identity.signing.cert, identity.tls.cert);
  // When the CA ends with it, a new certificate would last no longer.
  return end - Date.now() < renewBeforeDays * DAY_MS && end < endOf(authority.signing.cert, authority.tls.cert);
}

async function issue(news: IdentityInputs, earlier: readonly Issued[]): Promise<IdentityOutputs> {
  const { authority, request, days, signer } = news;
  const end = endOf(authority.signing.cert, authority.tls.cert);
  if (end <= Date.now()) {
    throw new FabricXError(
      `The CA of ${authority.mspId} expired on ${dayOf(end)}, and cannot issue ${request.commonName}. Add another to cas.`,
    );
  }
  const identity = await (
    await issuing()
  ).issueIdentity(authority, request, days, signer === undefined ? undefined : signerAt(signer));
  const latest = {
    serial: new X509Certificate(identity.signing.cert).serialNumber,
    issuer: fingerprintOf(authority.signing.cert),
  };
  return { identity, requestDigest: digestOfRequest(news), issued: [...earlier, latest] };
}

export const identity: ResourceSteps<IdentityInputs, IdentityOutputs> = {
  check(olds, news) {
    if (!olds || news.isRevoked) return;
    const [before, after] = [olds, news].map(
      ({ authority }) => isKnown(authority) && fingerprintOf(authority.signing.cert),
    );
    if (before === after || (after && olds.trusted.includes(after) && news.trusted.includes(before as string))) return;
    throw new FabricXError(
      `${olds.authority.mspId} would change its CA with no time in which both are trusted. Take three steps, each with ` +
        '"up": add the new one to cas, make it the issuer, remove the old one. If a Party was only renamed, give it an alias.',
    );
  },
  diff(olds, news) {
    const isCurrent = isKnown(news.authority) && olds.requestDigest === digestOfRequest(news) && !isDue(olds, news);
    return isCurrent || news.isRevoked ? "same" : "update";
  },
  create: (news) => issue(news, []),
  update: (olds, news) => issue(news, olds.issued),
};
