import { commonNameOf, dayOf } from "./certificates.js";
import * as parts from "./extensions.js";
import { ExtensionId, type ParsedCertificate } from "./extensions.js";
import { constrainsNames, looksLikeHost, NameKind } from "./name-constraints.js";

// The rules by which nodes check a CA's chain: those of Go's crypto/x509, and of Fabric's MSP on top of it.

/** What is wrong with one certificate, and what to ask the PKI team for instead. */
export interface Fault {
  readonly problem: string;
  readonly request: string;
}

interface Link {
  readonly certificate: ParsedCertificate;
  /** Its issuer first, and the root last. */
  readonly above: readonly ParsedCertificate[];
  /** How many CAs stand below it. */
  readonly depth: number;
  readonly use: "signing" | "tls";
}

const SERVER_AUTH = "2b06010505070301";
const CLIENT_AUTH = "2b06010505070302";
const ANY_USAGE = "551d2500";
const REQUIRE_EXPLICIT_POLICY = 0x80;
const CURVES = ["secp224r1", "prime256v1", "secp384r1", "secp521r1"];
/** ECDSA and RSA with SHA-256, SHA-384 or SHA-512, RSA-PSS, and Ed25519. */
const SIGNATURE_ALGORITHM = /^(2a8648ce3d04030[234]|2a864886f70d01010[abcd]|2b6570)$/;
const MAY_BE_CRITICAL: readonly string[] = Object.values(ExtensionId).filter((id) => id !== ExtensionId.subjectKeyId);

function keyFault({ certificate: { x509, signatureAlgorithm }, above }: Link): Fault | undefined {
  const { asymmetricKeyType: type, asymmetricKeyDetails: { namedCurve = "", modulusLength = 0 } = {} } = x509.publicKey;
  if (!(CURVES.includes(namedCurve) || type === "ed25519" || (type === "rsa" && modulusLength >= 1024))) {
    return { problem: `has a key of kind ${namedCurve || type}`, request: "one with a P-256, P-384 or RSA key" };
  }
  // Nothing rests on a root's signature of itself.
  if (above.length === 0 || SIGNATURE_ALGORITHM.test(signatureAlgorithm)) return undefined;
  const problem = `is signed by a weak or unknown algorithm (${parts.dottedId(signatureAlgorithm)})`;
  return { problem, request: "one that is signed with SHA-256 or stronger" };
}

function formFault({ certificate: { x509, extensions } }: Link): Fault | undefined {
  if (x509.serialNumber.startsWith("-")) {
    return { problem: "has a negative serial number", request: "one with a positive serial number" };
  }
  const [unknown] = [...extensions].find(([id, { isCritical }]) => isCritical && !MAY_BE_CRITICAL.includes(id)) ?? [];
  if (unknown === undefined) return undefined;
  const problem = `marks extension ${parts.dottedId(unknown)} as critical, which nodes do not accept`;
  return { problem, request: "one in which that extension is not critical" };
}

/** An MSP checks each CA as of one second after it became valid. */
function timeFault({ certificate, above }: Link): Fault | undefined {
  const startOf = ({ x509 }: ParsedCertificate) => Date.parse(x509.validFrom);
  const start = startOf(certificate);
  if (start > Date.now()) return { problem: `is not valid before ${dayOf(start)}`, request: "one that is valid now" };
  const younger = above.find((each) => startOf(each) > start + 1000);
  return (
    younger && {
      problem: `became valid before its issuer "${parts.nameOf(younger)}" did`,
      request: "that issuer's certificate from before its renewal, or this one issued again",
    }
  );
}

function depthFault({ certificate, depth }: Link): Fault | undefined {
  const limit = parts.pathLengthOf(certificate);
  if (depth <= limit) return undefined;
  return { problem: `allows ${limit} CAs below it, and the chain has ${depth}`, request: "a CA with a shorter chain" };
}

/** An MSP leaves Go's default in force, and so wants serverAuth of a signing chain too. */
function usageFault({ certificate, use }: Link): Fault | undefined {
  const usages = parts
    .itemsOfExtension(certificate, ExtensionId.extendedKeyUsage)
    .map(({ content }) => content.toString("hex"));
  const needed = use === "tls" ? [SERVER_AUTH, CLIENT_AUTH] : [SERVER_AUTH];
  if (usages.length === 0 || usages.includes(ANY_USAGE) || needed.every((each) => usages.includes(each)))
    return undefined;
  return {
    problem: "has an extended key usage that is too narrow",
    request: "one with no extended key usage, or with both serverAuth and clientAuth",
  };
}

/** The count says how many certificates may follow before each needs a policy, and those that we issue have none. */
function policyFault({ certificate, above, depth }: Link): Fault | undefined {
  const items = parts.itemsOfExtension(certificate, ExtensionId.policyConstraints);
  const count = items.find(({ tag }) => tag === REQUIRE_EXPLICIT_POLICY)?.content.toString("hex");
  if (above.length === 0 || count === undefined || parseInt(count, 16) > depth + 1) return undefined;
  return { problem: "demands a certificate policy of all below it", request: "one without requireExplicitPolicy" };
}

function constraintFault({ certificate, above, use }: Link): Fault | undefined {
  const permitted = parts.subtreesOf(certificate, "permitted");
  const known: readonly number[] = [NameKind.dns, NameKind.ip, NameKind.email, NameKind.uri];
  const hasUnknown = [...permitted, ...parts.subtreesOf(certificate, "excluded")].some(
    ({ tag }) => !known.includes(tag),
  );
  // Go refuses what it cannot check only when it is critical. Postgres and our client do check directory names.
  const limitsSubjects = use === "tls" && permitted.some(({ tag }) => tag === NameKind.directory);
  if (limitsSubjects || (hasUnknown && certificate.extensions.get(ExtensionId.nameConstraints)?.isCritical)) {
    return {
      problem: "constrains directory names, or another kind of name that nodes cannot check",
      request: "one that constrains only DNS names, IP addresses, email addresses or URIs",
    };
  }
  const commonName = commonNameOf(certificate.x509.subject ?? "") ?? "";
  const hasNames = certificate.extensions.has(ExtensionId.subjectAltName);
  if (hasNames || !looksLikeHost(commonName) || !above.some(constrainsNames)) return undefined;
  return {
    problem: "has a common name that looks like a host's, under a CA with name constraints",
    request: "one with a space in its common name",
  };
}

const RULES = [keyFault, formFault, timeFault, depthFault, usageFault, policyFault, constraintFault];

/** `chain` has the issuing CA first. Gives every fault, so that one request to the PKI team is enough. */
export function chainFaults(chain: readonly string[], use: Link["use"]): (Fault & { certificate: string })[] {
  const parsed = chain.map(parts.parseCertificate);
  return parsed.flatMap((certificate, depth) => {
    const link = { certificate, above: parsed.slice(depth + 1), depth, use };
    return RULES.flatMap((rule) => rule(link) ?? []).map((fault) => ({
      ...fault,
      certificate: parts.nameOf(certificate),
    }));
  });
}
