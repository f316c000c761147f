import { type KeyObject, verify } from "node:crypto";
import type { StoredBlock } from "../../ledger/block-files.js";
import { headerBytes } from "../../ledger/hashes.js";
import type { Decoded } from "../../wire/codec.js";
import * as wire from "../../wire/common.js";
import { octets, sequence } from "../../wire/der.js";
import { NO_BYTES } from "../../wire/fields.js";
import { isHighS, parseCertificate } from "../policies/certificates.js";
import type { ChannelConfig, Consenter } from "../policies/channel-config.js";

type Signature = Decoded<typeof wire.Metadata>["signatures"][number];

export interface SignatureVerdict {
  readonly hasQuorum: boolean;
  readonly problem?: string;
}

/** Arma names a signer by its party. The development orderer gives its certificate. */
function consenterOf({ signatureHeader, identifierHeader }: Signature, config: ChannelConfig): Consenter | undefined {
  try {
    if (signatureHeader.length === 0) {
      const { partyId } = wire.IdentifierHeader.decode(identifierHeader);
      return config.consenters.find((each) => each.partyId === partyId);
    }
    const { mspId, certificate = NO_BYTES } = wire.Identity.decode(
      wire.SignatureHeader.decode(signatureHeader).creator,
    );
    const candidates = config.consenters.filter((each) => each.mspId === mspId);
    const same = candidates.find((each) => each.certificate.equals(certificate));
    const key = same ? undefined : parseCertificate(certificate)?.publicKey;
    return same ?? candidates.find((each) => key?.equals(each.key));
  } catch {
    return undefined;
  }
}

/** On Node's thread pool, so that the next block is hashed meanwhile. */
function isSignedBy(key: KeyObject, data: Buffer, signature: Buffer): Promise<boolean> {
  return new Promise<boolean>((resolve) =>
    verify("sha256", data, key, signature, (error, isValid) => resolve(!error && isValid && !isHighS(key, signature))),
  ).catch(() => false);
}

function metadataOf({ metadata }: StoredBlock): Decoded<typeof wire.Metadata> | undefined {
  try {
    return wire.Metadata.decode(metadata[wire.MetadataIndex.signatures] ?? NO_BYTES);
  } catch {
    return undefined;
  }
}

/** Every signature is checked, so that a damaged one is found even when the others make a quorum. */
export async function checkSignatures(block: StoredBlock, config: ChannelConfig): Promise<SignatureVerdict> {
  const metadata = metadataOf(block);
  if (!metadata) return { hasQuorum: false, problem: "its signatures cannot be read" };
  const { consenters, quorum } = config;
  if (metadata.signatures.length > 2 * consenters.length) {
    const problem = `it has ${metadata.signatures.length} signatures, and there are ${consenters.length} consenters`;
    return { hasQuorum: false, problem };
  }
  const signed = [octets(headerBytes(block.header)), octets(metadata.value)];
  const signers = await Promise.all(
    metadata.signatures.map(async (each) => {
      const consenter = consenterOf(each, config);
      const header = each.signatureHeader.length > 0 ? each.signatureHeader : each.identifierHeader;
      const data = sequence([octets(header), ...signed]);
      return consenter && (await isSignedBy(consenter.key, data, each.signature)) ? consenter : undefined;
    }),
  );
  const distinct = new Set(signers.filter(Boolean)).size;
  const invalid = signers.filter((each) => !each).length;
  const bad = `${invalid} of its ${signers.length} signatures ${invalid === 1 ? "is" : "are"} not a consenter's over this header`;
  if (distinct >= quorum)
    return { hasQuorum: true, problem: invalid > 0 ? `${bad}; the rest make a quorum` : undefined };
  const short = `it is signed by ${distinct} of ${consenters.length} consenters, and a quorum is ${quorum}`;
  return { hasQuorum: false, problem: invalid > 0 ? `${short}: ${bad}` : short };
}
