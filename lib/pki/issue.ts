import { createPrivateKey, createPublicKey, generateKeyPairSync, randomBytes, webcrypto } from "node:crypto";
import { isIP } from "node:net";
import * as x509 from "@peculiar/x509";
import type { Signer } from "../args/network.js";
import { expected } from "../util/errors.js";
import { certificatesIn, DAY_MS, endOf } from "./certificates.js";
import { withLowS } from "./ecdsa.js";
import { parseCertificate } from "./extensions.js";
import { constrainsNames, looksLikeHost } from "./name-constraints.js";
import { acceptSigned } from "./signed-elsewhere.js";
import type { Authority, Identity, IdentityRequest, Issuer, KeyPair } from "./types.js";

const P256 = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
/** Machines whose clocks run behind must accept a new certificate. */
const BACKDATE_MS = 3_600_000;
const MAX_COMMON_NAME = 64;

/** Fabric rewrites a certificate with a high S, and the result no longer equals the bytes that the channel pins. */
const lowSCrypto = {
  subtle: {
    digest: webcrypto.subtle.digest.bind(webcrypto.subtle),
    exportKey: webcrypto.subtle.exportKey.bind(webcrypto.subtle),
    sign: async (algorithm: webcrypto.EcdsaParams, key: webcrypto.CryptoKey, data: Uint8Array) =>
      new Uint8Array(withLowS(new Uint8Array(await webcrypto.subtle.sign(algorithm, key, data)))).buffer,
  },
} as never;

function newKey(): string {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return privateKey.export({ type: "pkcs8", format: "pem" }).toString();
}

const spkiOf = (key: string) => new Uint8Array(createPublicKey(key).export({ type: "spki", format: "der" }));
const signingKeyOf = (key: string) =>
  webcrypto.subtle.importKey("pkcs8", createPrivateKey(key).export({ type: "pkcs8", format: "der" }), P256, false, [
    "sign",
  ]);
const firstOf = ({ cert }: Issuer) => new x509.X509Certificate(certificatesIn(cert)[0]!);
/** Other tools work the id out in other ways, so it is copied. */
const keyIdOf = (issuer: x509.X509Certificate) =>
  new x509.AuthorityKeyIdentifierExtension(
    expected(issuer.getExtension(x509.SubjectKeyIdentifierExtension), "the CA's key id").keyId,
  );

interface Request {
  readonly subject: { readonly organisation: string; readonly unit?: string; readonly commonName: string };
  readonly days: number;
  readonly extensions: readonly x509.Extension[];
}

function nameOf({ organisation, unit, commonName }: Request["subject"]): x509.Name {
  const text = (value: string) => [{ utf8String: value }];
  return new x509.Name([
    { O: text(organisation) },
    ...(unit ? [{ OU: text(unit) }] : []),
    { CN: text(commonName.slice(0, MAX_COMMON_NAME)) },
  ]);
}

/** Without an issuer, it makes a root. */
async function certify({ subject, days, extensions }: Request, issuer?: Issuer): Promise<KeyPair> {
  const key = newKey();
  const issuerCert = issuer && firstOf(issuer);
  const now = Date.now();
  const publicKey = new x509.PublicKey(spkiOf(key));
  const certificate = await x509.X509CertificateGenerator.create(
    {
      serialNumber: `01${randomBytes(16).toString("hex")}`,
      subject: nameOf(subject),
      issuer: issuerCert?.subjectName ?? nameOf(subject),
      notBefore: new Date(Math.max(now - BACKDATE_MS, issuerCert?.notBefore.getTime() ?? 0)),
      notAfter: new Date(Math.min(now + days * DAY_MS, issuer ? endOf(issuer.cert) : Infinity)),
      publicKey,
      signingKey: await signingKeyOf(issuer ? expected(issuer.key, "the CA's key") : key),
      signingAlgorithm: P256,
      extensions: [
        ...extensions,
        await x509.SubjectKeyIdentifierExtension.create(publicKey, false, lowSCrypto),
        issuerCert
          ? keyIdOf(issuerCert)
          : await x509.AuthorityKeyIdentifierExtension.create(publicKey, false, lowSCrypto),
      ],
    },
    lowSCrypto,
  );
  return { cert: `${certificate.toString("pem").trimEnd()}\n`, key };
}

async function requestFor({ subject, extensions }: Request, key: string): Promise<string> {
  const publicKey = await webcrypto.subtle.importKey("spki", spkiOf(key), P256, true, ["verify"]);
  const keys = { publicKey, privateKey: await signingKeyOf(key) };
  const parameters = { name: nameOf(subject), keys, signingAlgorithm: P256, extensions: [...extensions] };
  return (await x509.Pkcs10CertificateRequestGenerator.create(parameters, lowSCrypto)).toString("pem");
}

/** `label` tells an organisation's CAs apart where they are shown. */
export async function createAuthority(
  mspId: string,
  days = 3650,
  label = "",
): Promise<Authority & Record<"signing" | "tls", KeyPair>> {
  const { digitalSignature, keyCertSign, cRLSign } = x509.KeyUsageFlags;
  const root = (use: string) =>
    certify({
      subject: { organisation: mspId, commonName: [use, label, mspId].filter(Boolean).join(" ") },
      days,
      extensions: [
        new x509.BasicConstraintsExtension(true, undefined, true),
        new x509.KeyUsagesExtension(digitalSignature | keyCertSign | cRLSign, true),
      ],
    });
  return { mspId, signing: await root("CA"), tls: await root("TLS CA") };
}

/** A node's name would be taken for a host that the CA may not name. The prefix survives when a long name is cut. */
function signingNameUnder({ signing }: Authority, commonName: string): string {
  const isConstrained = certificatesIn(signing.cert).map(parseCertificate).some(constrainsNames);
  return isConstrained && looksLikeHost(commonName.slice(0, MAX_COMMON_NAME)) ? `node ${commonName}` : commonName;
}

/** `sign` is for an authority that has no keys. */
export async function issueIdentity(
  authority: Authority,
  wanted: IdentityRequest,
  days = 730,
  sign?: Signer,
): Promise<Identity> {
  const { mspId } = authority;
  const { role, tlsNames } = wanted;
  const leaf = async (use: "signing" | "tls", ...more: x509.Extension[]): Promise<KeyPair> => {
    const commonName = use === "signing" ? signingNameUnder(authority, wanted.commonName) : wanted.commonName;
    const extensions = [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      ...more,
    ];
    const request = {
      subject: { organisation: mspId, unit: use === "signing" ? role : undefined, commonName },
      days,
      extensions,
    };
    if (!sign) return certify(request, authority[use]);
    const key = newKey();
    const cert = await sign({ csr: await requestFor(request, key), use, commonName, days });
    return acceptSigned({ cert, key }, authority[use], use, wanted);
  };
  const { serverAuth, clientAuth } = x509.ExtendedKeyUsage;
  const names = tlsNames.map((value) => ({ type: isIP(value) ? ("ip" as const) : ("dns" as const), value }));
  const tlsUses =
    names.length === 0
      ? [new x509.ExtendedKeyUsageExtension([clientAuth])]
      : [new x509.ExtendedKeyUsageExtension([serverAuth, clientAuth]), new x509.SubjectAlternativeNameExtension(names)];
  return { mspId, signing: await leaf("signing"), tls: await leaf("tls", ...tlsUses) };
}

/** A PEM list that revokes the certificates with these serial numbers. */
export async function createRevocationList(issuer: Issuer, serials: readonly string[]): Promise<string> {
  const issuerCert = firstOf(issuer);
  const revocationDate = new Date(Date.now() - BACKDATE_MS);
  const list = await x509.X509CrlGenerator.create(
    {
      issuer: issuerCert.subjectName,
      thisUpdate: revocationDate,
      nextUpdate: issuerCert.notAfter,
      extensions: [keyIdOf(issuerCert)],
      entries: serials.map((serialNumber) => ({
        serialNumber,
        revocationDate,
        reason: x509.X509CrlReason.privilegeWithdrawn,
      })),
      signingKey: await signingKeyOf(expected(issuer.key, "the CA's key")),
      signingAlgorithm: P256,
    },
    lowSCrypto,
  );
  // Go knows the list only by this label, and the library writes another.
  return `${x509.PemConverter.encode(list.rawData, "X509 CRL").trimEnd()}\n`;
}
