import { isIPv4 } from "node:net";
import type { DerElement } from "../protocol/messages/der.js";
import { certificatesIn } from "./certificates.js";
import { ExtensionId, nameOf, parseCertificate, type ParsedCertificate, subtreesOf } from "./extensions.js";

/** The DER tags of the kinds of name. */
export const NameKind = { email: 0x81, dns: 0x82, directory: 0xa4, uri: 0x86, ip: 0x87 } as const;

export const constrainsNames = ({ extensions }: ParsedCertificate) => extensions.has(ExtensionId.nameConstraints);

/** Under a CA with name constraints, Fabric-X refuses a certificate that has such a common name and no other names. */
export const looksLikeHost = (commonName: string) => /^\w[\w-]*(\.\w[\w-]*)*\.?$/.test(commonName);

function isInDomain(name: string, { content }: DerElement): boolean {
  const domain = content.toString().toLowerCase();
  if (domain === "" || domain.startsWith(".")) return name.endsWith(domain);
  return name === domain || name.endsWith(`.${domain}`);
}

/** A range is an address followed by its mask. */
function isInRange(address: string, { content }: DerElement): boolean {
  const bytes = address.split(".").map(Number);
  return content.length === 8 && bytes.every((byte, at) => ((byte ^ content[at]!) & content[at + 4]!) === 0);
}

function allows(certificate: ParsedCertificate, name: string): boolean {
  const kind = isIPv4(name) ? NameKind.ip : NameKind.dns;
  const covers = (subtree: DerElement) => (isIPv4(name) ? isInRange : isInDomain)(name.toLowerCase(), subtree);
  const ofKind = (list: "permitted" | "excluded") => subtreesOf(certificate, list).filter(({ tag }) => tag === kind);
  const permitted = ofKind("permitted");
  return (permitted.length === 0 || permitted.some(covers)) && !ofKind("excluded").some(covers);
}

/** The first certificate of a chain that forbids any of these names, with those that it forbids. */
export function forbiddenNames(chain: string, names: readonly string[]): { by: string; names: string[] } | undefined {
  return certificatesIn(chain)
    .map(parseCertificate)
    .map((certificate) => ({ by: nameOf(certificate), names: names.filter((name) => !allows(certificate, name)) }))
    .find(({ names }) => names.length > 0);
}
