import { publicKeyOf } from "../pki/ecdsa.js";
import { digestOf } from "../util/digest.js";
import {
  keyFingerprint,
  type MemberContent,
  type MemberFile,
  memberFileName,
  openMemberFile,
  signMemberFile,
  successorFileName,
} from "./member-file.js";
import { readShared, RefusedFile, type Sources } from "./shared-files.js";

/** What a stack knows of one organisation before it looks at the folder. */
export interface Expectation {
  readonly network: string;
  readonly mspId: string;
  /** The last file that was accepted, or published. */
  readonly known?: MemberFile;
  /** From the arguments. It wins over the pin. */
  readonly fingerprint?: string;
}

const signerOf = ({ publicKey }: MemberFile) => keyFingerprint(publicKey);

function open(sources: Sources, name: string, { network, mspId }: Expectation) {
  return readShared(sources, name).map((found) => ({
    where: found.where,
    file: openMemberFile(found, network, mspId),
  }));
}

/** Another organisation's newest file. One that has gone from the folder stays in force. */
export function acceptMember(sources: Sources, expectation: Expectation): MemberFile | undefined {
  const { mspId, fingerprint, known } = expectation;
  const successors = fingerprint ? open(sources, successorFileName(mspId), expectation) : [];
  // During a handover, the usual name still holds the file of the stack that hands over.
  const isHandover = successors.some(({ file }) => signerOf(file) === fingerprint);
  const usual = open(sources, memberFileName(mspId), expectation);
  const copies = isHandover ? [...successors, ...usual].filter(({ file }) => signerOf(file) === fingerprint) : usual;

  let newest = known && signerOf(known) === (fingerprint ?? signerOf(known)) ? known : undefined;
  for (const { where, file } of copies) {
    const pin = fingerprint ?? signerOf(newest ?? file);
    if (signerOf(file) !== pin) {
      const source = fingerprint ? "consortium.fingerprints gives" : "this stack has pinned";
      const fix = `Put the right one back. If ${mspId} has a new stack, ask it for its fingerprint, and give that in consortium.fingerprints`;
      throw new RefusedFile(where, `it is signed with key ${signerOf(file)}, and ${source} ${pin}`, fix);
    }
    const { serial } = file.content;
    if (newest && serial < newest.content.serial) {
      const reason = `it is version ${serial} of the file, and this stack has seen version ${newest.content.serial}`;
      throw new RefusedFile(where, reason, "Pull the folder, or remove the file");
    }
    if (newest && serial === newest.content.serial && digestOf(file.content) !== digestOf(newest.content)) {
      throw new RefusedFile(
        where,
        `it is not the version ${serial} that this stack has seen`,
        `Ask ${mspId} to run "up"`,
      );
    }
    newest = file;
  }
  return newest;
}

/** A damaged file of this stack's own is simply written again. */
function ownCopies(sources: Sources, expectation: Expectation) {
  return [memberFileName, successorFileName].flatMap((nameOf) => {
    try {
      const isUsualName = nameOf === memberFileName;
      return open(sources, nameOf(expectation.mspId), expectation).map((copy) => ({ ...copy, isUsualName }));
    } catch (error) {
      if (error instanceof RefusedFile) return [];
      throw error;
    }
  });
}

/** This stack's newest file, which the folder has when the state is from a backup. */
export function newestOwnFile(
  sources: Sources,
  expectation: Expectation,
  key: string,
  isSuccessor: boolean,
): MemberFile | undefined {
  const own = keyFingerprint(publicKeyOf(key));
  const copies = ownCopies(sources, expectation);
  const foreign = copies.find(({ file, isUsualName }) => isUsualName && signerOf(file) !== own);
  if (foreign && !isSuccessor) {
    throw new RefusedFile(
      foreign.where,
      `another stack signed it, with key ${signerOf(foreign.file)}`,
      "Remove it if it is forged, or that stack is gone. To take the organisation over from that stack, set consortium.takeOver",
    );
  }
  const files = [expectation.known, ...copies.map(({ file }) => file)].flatMap((file) =>
    file && signerOf(file) === own ? [file] : [],
  );
  return files.sort((a, b) => b.content.serial - a.content.serial)[0];
}

/** The same file while nothing has changed, so that the folder's history shows only real changes. */
export function publishMember(
  content: Omit<MemberContent, "serial">,
  key: string,
  newest: MemberFile | undefined,
): MemberFile {
  const serial = newest?.content.serial ?? 0;
  const isSame = newest && digestOf({ ...content, serial }) === digestOf(newest.content);
  return isSame ? newest : signMemberFile({ ...content, serial: serial + 1 }, key);
}
