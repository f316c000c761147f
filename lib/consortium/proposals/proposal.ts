import { verify } from "node:crypto";
import { sha256 } from "../../util/digest.js";
import { isHighS } from "../../verify/policies/certificates.js";
import type { Msps, Signer } from "../../verify/policies/msp.js";
import type { Rule } from "../../verify/policies/signature-rule.js";
import { readShared, RefusedFile, sharedNames, type Sources } from "../shared-files.js";

// A proposal's bytes follow from the ledger and the arguments alone. So stacks that want the same change make the same
// file, and none ever signs what it read in the folder.

/** An admin that this stack can sign as. */
export interface Admin {
  readonly mspId: string;
  readonly cert: string;
  /** Gives a signature in the form that Fabric accepts. */
  readonly sign: (bytes: Buffer) => Promise<Buffer>;
}

export interface Signature {
  readonly mspId: string;
  readonly certificate: Buffer;
  /** What it is over. */
  readonly data: Buffer;
  readonly signature: Buffer;
}

export interface Proposal {
  /** A hash of the bytes to be signed. */
  readonly id: string;
  readonly fileName: string;
  readonly bytes: Buffer;
  /** Gives a signature file, in the format of upstream's tools. */
  signAs(admin: Admin): Promise<Buffer>;
  /** Throws when the file is not one. */
  signaturesIn(file: Buffer): Signature[];
}

/** Who must sign. */
export interface Electorate {
  readonly msps: Msps;
  /** All must be met. Each names the organisations whose admins count for it. */
  readonly rules: readonly { readonly isMetBy: Rule; readonly voters: readonly string[] }[];
}

export interface Tally {
  readonly signedBy: readonly string[];
  /** Those whose signature would help. There are none once the policy is met. */
  readonly missing: readonly string[];
}

export const MAX_SIGNATURES_IN_FILE = 50;

export const idOf = (signedBytes: Buffer) => sha256(signedBytes).toString("hex", 0, 16);
export const signatureFileName = (id: string, mspId: string) => `${id}.${mspId}.sig`;
export const isSignatureFor = (id: string) => (name: string) => name.startsWith(`${id}.`) && name.endsWith(".sig");

/** The admin that this certificate is, if its organisation has a vote. */
export function voterOf({ msps, rules }: Electorate, mspId: string, certificate: Buffer): Signer | undefined {
  const signer = msps.signerOf({ mspId, certificate });
  return signer?.roles.has("admin") && rules.some(({ voters }) => voters.includes(mspId)) ? signer : undefined;
}

function isValid(electorate: Electorate, { mspId, certificate, data, signature }: Signature): boolean {
  const key = voterOf(electorate, mspId, certificate)?.key;
  return key !== undefined && !isHighS(key, signature) && verify("sha256", data, key, signature);
}

function signaturesOf(proposal: Proposal, electorate: Electorate, sources: Sources, name: string): Signature[] {
  return readShared(sources, name).flatMap(({ where, bytes }) => {
    let valid: Signature[];
    try {
      valid = proposal.signaturesIn(bytes).filter((each) => isValid(electorate, each));
    } catch {
      throw new RefusedFile(where, "it is cut short, or is no signature file");
    }
    if (valid.length === 0)
      throw new RefusedFile(where, "it has no signature over this proposal by an admin who has a vote");
    return valid;
  });
}

/** One valid signature for each organisation. A file's name says nothing of who signed it. */
export function collectSignatures(proposal: Proposal, electorate: Electorate, sources: Sources) {
  const byOrganisation = new Map<string, Signature>();
  const refused: RefusedFile[] = [];
  for (const name of sharedNames(sources).filter(isSignatureFor(proposal.id))) {
    try {
      for (const each of signaturesOf(proposal, electorate, sources, name)) byOrganisation.set(each.mspId, each);
    } catch (error) {
      if (!(error instanceof RefusedFile)) throw error;
      refused.push(error);
    }
  }
  return { signatures: [...byOrganisation.values()], refused };
}

export function tally(electorate: Electorate, signatures: readonly Pick<Signature, "mspId" | "certificate">[]): Tally {
  const signers = signatures.flatMap(({ mspId, certificate }) => voterOf(electorate, mspId, certificate) ?? []);
  const signedBy = [...new Set(signers.map(({ mspId }) => mspId))].sort();
  const needed = electorate.rules.flatMap(({ isMetBy, voters }) => (isMetBy(signers) ? [] : voters));
  return { signedBy, missing: [...new Set(needed)].filter((mspId) => !signedBy.includes(mspId)).sort() };
}
