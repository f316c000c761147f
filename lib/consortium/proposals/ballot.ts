import type { PublicFiles } from "../../args/consortium.js";
import type { Sources } from "../shared-files.js";
import {
  type Admin,
  collectSignatures,
  type Electorate,
  type Proposal,
  type Signature,
  signatureFileName,
  type Tally,
  tally,
  voterOf,
} from "./proposal.js";

/** A proposal as previews and state show it. */
export interface ProposalSummary extends Tally {
  readonly id: string;
  /** Such as "admit BankMSP and add party 5". */
  readonly what: string;
  /** Those of `signedBy` that are this stack's own admins. */
  readonly signs: readonly string[];
}

/** This stack's part in one proposal that its arguments ask for. */
export class Ballot {
  /** It counts this stack's admins, whether they have signed yet or not. */
  readonly summary: ProposalSummary;
  readonly notices: readonly string[];
  readonly #signatures: Signature[];
  readonly #admins: readonly Admin[];

  constructor(
    private readonly proposal: Proposal,
    private readonly electorate: Electorate,
    what: string,
    sources: Sources,
    admins: readonly Admin[],
  ) {
    const { signatures, refused } = collectSignatures(proposal, electorate, sources);
    const voting = admins.filter(({ mspId, cert }) => voterOf(electorate, mspId, Buffer.from(cert)));
    this.#admins = voting.filter(({ mspId }, index) => voting.findIndex((each) => each.mspId === mspId) === index);
    this.#signatures = signatures;
    const own = this.#admins.map(({ mspId, cert }) => ({ mspId, certificate: Buffer.from(cert) }));
    const signs = own.map(({ mspId }) => mspId);
    this.summary = { id: proposal.id, what, signs, ...tally(electorate, [...signatures, ...own]) };
    this.notices = refused.map(({ message }) => message);
  }

  get isComplete(): boolean {
    return this.summary.missing.length === 0;
  }

  /** A signature among `earlier` is kept, so that the folder stays as it is and a signing function is asked once. */
  async sign(earlier: PublicFiles = {}): Promise<{ files: PublicFiles; signatures: Signature[] }> {
    const { proposal, electorate } = this;
    const files = { [proposal.fileName]: proposal.bytes.toString("base64") };
    const kept = collectSignatures(proposal, electorate, { published: [earlier] }).signatures;
    const own: Signature[] = [];
    for (const admin of this.#admins) {
      const name = signatureFileName(proposal.id, admin.mspId);
      const file = kept.some(({ mspId }) => mspId === admin.mspId)
        ? Buffer.from(earlier[name]!, "base64")
        : await proposal.signAs(admin);
      files[name] = file.toString("base64");
      own.push(...proposal.signaturesIn(file));
    }
    const others = this.#signatures.filter(({ mspId }) => !own.some((each) => each.mspId === mspId));
    return { files, signatures: [...others, ...own] };
  }
}
