import type { KeyObject } from "node:crypto";
import { bytesTag, Fields, NO_BYTES, WireError } from "../../protocol/messages/fields.js";
import type { Endorsement } from "../../protocol/messages/transaction.js";
import { isHighS } from "./certificates.js";
import type { Msps, Signer } from "./msp.js";
import { parseEcdsaKey } from "./pem.js";
import { readSignatureRule, type Rule } from "./signature-rule.js";

/** The committer takes these too, and Node's crypto has neither BLS nor Ed25519 with a context. */
const UNSUPPORTED_SCHEMES = ["BLS", "EDDSA"];

export interface SignatureCheck {
  readonly key: KeyObject;
  data: Buffer;
  signature: Buffer;
  readonly signer?: Signer;
  /** Set by whoever runs the check. */
  isValid: boolean;
}

/** A policy in two halves, so that the signatures between them can be checked in bulk. */
export interface EndorsementPolicy {
  /** The name of its scheme, if that cannot be checked here. */
  readonly unsupported?: string;
  /** `undefined` when the endorsements fail whatever their signatures are. */
  checksFor(data: Buffer, endorsements: readonly Endorsement[]): SignatureCheck[] | undefined;
  isMetBy(checks: readonly SignatureCheck[]): boolean;
}

export function mspPolicy(rule: Rule, msps: Msps): EndorsementPolicy {
  return {
    checksFor(data, endorsements) {
      const checks: SignatureCheck[] = [];
      for (const { signature, claim } of endorsements) {
        if (!claim) return undefined;
        const signer = msps.signerOf(claim);
        if (!signer || isHighS(signer.key, signature)) continue;
        checks.push({ key: signer.key, data, signature, signer, isValid: false });
      }
      return checks;
    },
    isMetBy(checks) {
      const distinct = new Map<string, Signer>();
      for (const { signer, isValid } of checks) if (isValid && signer) distinct.set(signer.mspId + signer.id, signer);
      return rule([...distinct.values()]);
    },
  };
}

function keyPolicy(rule: Fields): EndorsementPolicy {
  let scheme = "";
  let pem = NO_BYTES;
  while (rule.next()) {
    if (rule.tag === bytesTag(1)) scheme = rule.text().toUpperCase();
    else if (rule.tag === bytesTag(2)) pem = rule.bytes();
  }
  if (scheme === "" || scheme === "NONE") return { checksFor: () => [], isMetBy: () => true };
  if (UNSUPPORTED_SCHEMES.includes(scheme)) return { unsupported: scheme, checksFor: () => [], isMetBy: () => false };
  if (scheme !== "ECDSA") throw new WireError("an unknown scheme");
  const key = parseEcdsaKey(pem);
  if (!key) throw new WireError("not an ECDSA key");
  return {
    // Only the first endorsement counts, and either form of its signature.
    checksFor: (data, [first]) => first && [{ key, data, signature: first.signature, isValid: false }],
    isMetBy: ([check]) => check?.isValid === true,
  };
}

/** Reads a `NamespacePolicy`, or gives `undefined` when a committer would call it malformed. */
export function readNamespacePolicy(bytes: Buffer, msps: Msps): EndorsementPolicy | undefined {
  try {
    let keyParts: Buffer[] = [];
    let mspRule: Buffer | undefined;
    // Of the two kinds the last one given counts, and a message that is given twice is merged.
    for (const fields = new Fields(bytes); fields.next();) {
      if (fields.tag === bytesTag(1)) {
        keyParts = [...keyParts, fields.bytes()];
        mspRule = undefined;
      } else if (fields.tag === bytesTag(2)) {
        keyParts = [];
        mspRule = fields.bytes();
      }
    }
    if (mspRule) return mspPolicy(readSignatureRule(mspRule, msps), msps);
    return keyParts.length > 0 ? keyPolicy(new Fields(Buffer.concat(keyParts))) : undefined;
  } catch {
    return undefined;
  }
}
