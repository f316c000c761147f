import { X509Certificate } from "node:crypto";
import { type DerElement, elementsIn, itemsOf, Tag } from "../protocol/messages/der.js";

// Node's X509Certificate shows few extensions, and the library that shows all is too slow to load for every preview.

const EXTENSIONS_TAG = 0xa3;

/** Object ids, as DER spells them. */
export const ExtensionId = {
  subjectKeyId: "551d0e",
  keyUsage: "551d0f",
  subjectAltName: "551d11",
  basicConstraints: "551d13",
  nameConstraints: "551d1e",
  crlDistributionPoints: "551d1f",
  certificatePolicies: "551d20",
  policyMappings: "551d21",
  policyConstraints: "551d24",
  extendedKeyUsage: "551d25",
  inhibitAnyPolicy: "551d36",
} as const;

export interface Extension {
  readonly isCritical: boolean;
  readonly value: Buffer;
}

/** A certificate, with the parts that Node does not show. */
export interface ParsedCertificate {
  readonly x509: X509Certificate;
  /** In hex, as are the keys of `extensions`. */
  readonly signatureAlgorithm: string;
  readonly extensions: ReadonlyMap<string, Extension>;
}

function extensionIn({ whole }: DerElement): [string, Extension] {
  const [id, ...rest] = itemsOf(whole);
  const isCritical = rest.length > 1 && rest[0]!.content[0] !== 0;
  return [id!.content.toString("hex"), { isCritical, value: rest.at(-1)!.content }];
}

export function parseCertificate(pem: string): ParsedCertificate {
  const x509 = new X509Certificate(pem);
  const [body, algorithm] = itemsOf(x509.raw);
  const list = itemsOf(body!.whole).find(({ tag }) => tag === EXTENSIONS_TAG);
  return {
    x509,
    signatureAlgorithm: itemsOf(algorithm!.whole)[0]!.content.toString("hex"),
    extensions: new Map(list ? itemsOf(list.content).map(extensionIn) : []),
  };
}

/** The items of an extension that is a sequence, or none when the certificate lacks it. */
export function itemsOfExtension({ extensions }: ParsedCertificate, id: string): DerElement[] {
  const value = extensions.get(id)?.value;
  return value ? itemsOf(value) : [];
}

/** How many CAs may stand below this one. */
export function pathLengthOf(certificate: ParsedCertificate): number {
  const limit = itemsOfExtension(certificate, ExtensionId.basicConstraints).find(({ tag }) => tag === Tag.integer);
  return limit ? parseInt(limit.content.toString("hex"), 16) : Infinity;
}

export function dottedId(hex: string): string {
  const numbers: bigint[] = [];
  let number = 0n;
  for (const byte of Buffer.from(hex, "hex")) {
    number = (number << 7n) | BigInt(byte & 0x7f);
    if (byte >= 0x80) continue;
    numbers.push(number);
    number = 0n;
  }
  // The first number holds two.
  const [first = 0n, ...rest] = numbers;
  const top = first < 80n ? first / 40n : 2n;
  return [top, first - 40n * top, ...rest].join(".");
}

export const nameOf = ({ x509 }: ParsedCertificate) => (x509.subject ?? "").replaceAll("\n", ", ");

/** The names in one list of a name constraint. */
export function subtreesOf(certificate: ParsedCertificate, list: "permitted" | "excluded"): DerElement[] {
  const wanted = { permitted: 0xa0, excluded: 0xa1 }[list];
  const found = itemsOfExtension(certificate, ExtensionId.nameConstraints).find(({ tag }) => tag === wanted);
  return found ? elementsIn(found.content).map(({ whole }) => itemsOf(whole)[0]!) : [];
}
