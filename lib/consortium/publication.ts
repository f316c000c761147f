import type { PublicFiles } from "../args/consortium.js";
import { unpackBlock } from "../channel/packing.js";
import { GENESIS_FILE_NAME } from "./founding.js";
import { memberFileBytes, memberFileName, memberIn, type Members, successorFileName } from "./member-file.js";

export interface Publisher {
  readonly members: Members;
  readonly publishers: readonly string[];
  /** Packed. */
  readonly genesisBlock: string;
  readonly admitted: readonly string[];
  readonly takeOver: boolean;
}

/** A stack's public files, and the genesis block once it has one. */
export function ownFiles({ members, publishers, genesisBlock, admitted, takeOver }: Publisher): PublicFiles {
  const files = publishers.flatMap((mspId) => {
    const file = memberIn(members, mspId);
    const nameOf = takeOver && !admitted.includes(mspId) ? successorFileName : memberFileName;
    return file ? [[nameOf(mspId), memberFileBytes(file)] as const] : [];
  });
  const all = [...files, [GENESIS_FILE_NAME, unpackBlock(genesisBlock)] as const];
  return Object.fromEntries(
    all.filter(([, bytes]) => bytes.length > 0).map(([name, bytes]) => [name, bytes.toString("base64")]),
  );
}
