import * as x509 from "@peculiar/x509";
import { createPrivateKey, createPublicKey, generateKeyPairSync, randomBytes, webcrypto } from "node:crypto";
import { isIP } from "node:net";
import { withLowS } from "./ecdsa.js";
import type { Authority, Identity, IdentityRole, KeyPair } from "./types.js";

const P256 = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
const DAY_MS = 86_400_000;
const CA_DAYS = 3650;
const LEAF_DAYS = 1825;
/** Machines whose clocks run behind must accept a new certificate. */
const BACKDATE_MS = 3_600_000;
const MAX_COMMON_NAME = 64;

/** Fabric rewrites a certificate with a high S, and the result no longer equals the bytes that the channel pins. */
const lowSCrypto = {
  subtle: {
    digest: webcrypto.subtle.digest.bind(webcrypto.subtle),
    sign: async (algorithm: webcrypto.EcdsaParams, key: webcrypto.CryptoKey, data: Uint8Array) =>
      new Uint8Array(withLowS(new Uint8Array(await webcrypto.subtle.sign(algorithm, key, data)))).buffer,
  },
} as never;

function newKey(): string {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return privateKey.export({ type: "pkcs8", format: "pem" }).toString();
}

interface Request {
  readonly subject: { readonly organisation: string; readonly unit?: string; readonly commonName: string };
  readonly key: string;
  readonly days: number;
  readonly extensions: readonly x509.Extension[];
  /** Left out for a root. */
  readonly issuer?: KeyPair;
}

async function certify({ subject, key, days, extensions, issuer }: Request): Promise<KeyPair> {
  const issuerCert = issuer && new x509.X509Certificate(issuer.cert);
  const publicKey = new x509.PublicKey(new Uint8Array(createPublicKey(key).export({ type: "spki", format: "der" })));
  const issuerKey = createPrivateKey(issuer?.key ?? key).export({ type: "pkcs8", format: "der" });
  const text = (value: string) => [{ utf8String: value }];
  const name = new x509.Name([
    { O: text(subject.organisation) },
    ...(subject.unit ? [{ OU: text(subject.unit) }] : []),
    { CN: text(subject.commonName.slice(0, MAX_COMMON_NAME)) },
  ]);
  const now = Date.now();
  const certificate = await x509.X509CertificateGenerator.create(
    {
      serialNumber: `01${randomBytes(16).toString("hex")}`,
      subject: name,
      issuer: issuerCert?.subjectName ?? name,
      notBefore: new Date(Math.max(now - BACKDATE_MS, issuerCert?.notBefore.getTime() ?? 0)),
      notAfter: new Date(Math.min(now + days * DAY_MS, issuerCert?.notAfter.getTime() ?? Infinity)),
      publicKey,
      signingKey: await webcrypto.subtle.importKey("pkcs8", issuerKey, P256, false, ["sign"]),
      signingAlgorithm: P256,
      extensions: [
        ...extensions,
        await x509.SubjectKeyIdentifierExtension.create(publicKey, false, lowSCrypto),
        await x509.AuthorityKeyIdentifierExtension.create(issuerCert?.publicKey ?? publicKey, false, lowSCrypto),
      ],
    },
    lowSCrypto,
  );
  return { cert: `${certificate.toString("pem").trimEnd()}\n`, key };
}

export async function createAuthority(mspId: string): Promise<Authority> {
  const { digitalSignature, keyCertSign, cRLSign } = x509.KeyUsageFlags;
  const root = (use: string) =>
    certify({
      subject: { organisation: mspId, commonName: `${use} ${mspId}` },
      key: newKey(),
      days: CA_DAYS,
      extensions: [
        new x509.BasicConstraintsExtension(true, undefined, true),
        new x509.KeyUsagesExtension(digitalSignature | keyCertSign | cRLSign, true),
      ],
    });
  return { mspId, signing: await root("CA"), tls: await root("TLS CA") };
}

export interface IdentityRequest {
  readonly commonName: string;
  readonly role: IdentityRole;
  /** The names under which a node serves. Without any, the TLS certificate is for a client only. */
  readonly tlsNames: readonly string[];
}

export async function issueIdentity(authority: Authority, request: IdentityRequest): Promise<Identity> {
  const { mspId } = authority;
  const leaf = (issuer: KeyPair, unit: string | undefined, ...extensions: x509.Extension[]) =>
    certify({
      subject: { organisation: mspId, unit, commonName: request.commonName },
      key: newKey(),
      days: LEAF_DAYS,
      issuer,
      extensions: [
        new x509.BasicConstraintsExtension(false, undefined, true),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        ...extensions,
      ],
    });
  const { serverAuth, clientAuth } = x509.ExtendedKeyUsage;
  const names = request.tlsNames.map((value) => ({ type: isIP(value) ? ("ip" as const) : ("dns" as const), value }));
  const tlsUses =
    names.length === 0
      ? [new x509.ExtendedKeyUsageExtension([clientAuth])]
      : [new x509.ExtendedKeyUsageExtension([serverAuth, clientAuth]), new x509.SubjectAlternativeNameExtension(names)];
  return {
    mspId,
    signing: await leaf(authority.signing, request.role),
    tls: await leaf(authority.tls, undefined, ...tlsUses),
  };
}
