import { statSync } from "node:fs";
import { join } from "node:path";
import { listIfPresent } from "../../os/files.js";
import { isBlockFile, type Tip } from "../../protocol/block-files.js";
import { type IndexedNode, PATHS } from "../contents.js";

export type InspectedNode = Omit<IndexedNode, "recipe">;

/** A backup on this machine's disk, about to be uploaded or just downloaded. */
export interface Subject {
  readonly folder: string;
  readonly genesisHash: string;
  readonly nodes: readonly InspectedNode[];
  /** Spares reading again what an earlier inspection found sound. */
  readonly memory?: {
    /** The end of the files of a chain, by its path within the backup, that have not changed since. */
    soundUpTo(chain: string): Tip | undefined;
    /** The file in which the audit of the ledger keeps its place. */
    readonly checkpoint: string;
  };
}

export interface Chain {
  readonly name: string;
  readonly folder: string;
  readonly soundUpTo?: Tip;
}

/** A node's chains that hold anything. The index would leave out one whose last block cannot be read. */
export function chainsOf({ folder: root, memory }: Subject, node: InspectedNode): Chain[] {
  const parent = `${PATHS.store(node.name)}/chains`;
  const holdsBytes = ({ folder }: Chain) =>
    listIfPresent(folder).some((file) => isBlockFile(file) && statSync(join(folder, file)).size > 0);
  return listIfPresent(join(root, parent))
    .map((name) => ({ name, folder: join(root, parent, name), soundUpTo: memory?.soundUpTo(`${parent}/${name}`) }))
    .filter(holdsBytes);
}

/** Of a node that has one chain, which all but batchers do. */
export function heightOf({ chains }: InspectedNode): number {
  return Object.values(chains)[0]?.height ?? 0;
}

export const longestFirst = <T extends InspectedNode>(nodes: readonly T[]) =>
  nodes.toSorted((a, b) => heightOf(b) - heightOf(a));
