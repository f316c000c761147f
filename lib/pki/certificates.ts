import { createPrivateKey, X509Certificate } from "node:crypto";
import { itemsOf, Tag } from "../protocol/messages/der.js";
import { sha256 } from "../util/digest.js";
import { pemBlocksIn } from "./pem.js";

export const DAY_MS = 86_400_000;

export function certificatesIn(text: string): string[] {
  return pemBlocksIn(text).flatMap(({ label, pem }) => (label === "CERTIFICATE" ? [pem] : []));
}

/** One PEM text with each certificate once, in an order that does not depend on the given one. */
export function bundleOf(...texts: readonly string[]): string {
  return [...new Set(texts.flatMap(certificatesIn))].sort().join("");
}

function isRoot(pem: string): boolean {
  const { subject, issuer } = new X509Certificate(pem);
  return subject === issuer;
}

export function rootsAndIntermediates(bundle: string): { roots: string[]; intermediates: string[] } {
  const all = certificatesIn(bundle);
  return { roots: all.filter(isRoot), intermediates: all.filter((pem) => !isRoot(pem)) };
}

/** Read from the bytes, since OpenSSL would decode the key too, and `status` reads every certificate. */
function endOfOne(pem: string): number {
  const [body] = itemsOf(Buffer.from(pem.replace(/-----.*-----/g, ""), "base64"));
  // The algorithm and the issuer are the sequences before it.
  const validity = itemsOf(body!.whole).filter(({ tag }) => tag === Tag.sequence)[2];
  const time = itemsOf(validity!.whole)[1]!.content.toString();
  const century = time.length > "YYMMDDhhmmssZ".length ? "" : time < "50" ? "20" : "19";
  return Date.parse(`${century}${time}`.replace(/^(....)(..)(..)(..)(..)/, "$1-$2-$3T$4:$5:"));
}

/** In epoch milliseconds. For several certificates, the earliest. */
export function endOf(...texts: readonly string[]): number {
  return Math.min(...texts.flatMap(certificatesIn).map(endOfOne));
}

export const dayOf = (time: number) => new Date(time).toISOString().slice(0, 10);

export function isIssuedBy(cert: string, issuerCert: string): boolean {
  const leaf = new X509Certificate(cert);
  const issuer = new X509Certificate(issuerCert);
  return leaf.issuer === issuer.subject && leaf.verify(issuer.publicKey);
}

export function matchesKey(cert: string, key: string): boolean {
  return new X509Certificate(cert).checkPrivateKey(createPrivateKey(key));
}

/** Of the first certificate. */
export function fingerprintOf(text: string): string {
  return sha256(certificatesIn(text)[0] ?? "")
    .toString("hex")
    .slice(0, 32);
}

/** Of a subject or an issuer, as Node writes them. */
export function commonNameOf(name: string): string | undefined {
  return /^CN=(.*)$/m.exec(name)?.[1];
}
