import { createPrivateKey, X509Certificate } from "node:crypto";
import { sha256 } from "../system/digest.js";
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

/** In epoch milliseconds. For several certificates, the earliest. */
export function endOf(...texts: readonly string[]): number {
  return Math.min(...texts.flatMap(certificatesIn).map((pem) => Date.parse(new X509Certificate(pem).validTo)));
}

export const dayOf = (time: number) => new Date(time).toISOString().slice(0, 10);

export function isIssuedBy(cert: string, issuerCert: string): boolean {
  const [leaf, issuer] = [new X509Certificate(cert), new X509Certificate(issuerCert)];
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
