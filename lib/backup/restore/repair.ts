import { constants, cpSync } from "node:fs";
import { join } from "node:path";
import { removeTree } from "../../os/file-trees.js";
import { holdsBlocks } from "../chains.js";
import { type Damage, PATHS } from "../contents.js";
import { soundNodes } from "../inspection/index.js";
import { heightOf, longestFirst, type Subject } from "../inspection/subject.js";

/**
 * Takes the damaged nodes' data out of a download. The ledger is the same at every assembler, and at every sidecar,
 * so these get another's. The rest hold what only they have signed, so they start empty and refill.
 */
export function replaceDamagedData({ folder, nodes }: Subject, damaged: readonly Damage[]): void {
  const storeOf = (name: string) => join(folder, PATHS.store(name));
  for (const { node: name } of damaged) {
    removeTree(storeOf(name));
    removeTree(join(folder, PATHS.dump(name)));
    const node = nodes.find((each) => each.name === name);
    if (!node || !holdsBlocks(node.role)) continue;
    const [source] = longestFirst(
      soundNodes(nodes, damaged).filter((each) => each.role === node.role && heightOf(each) > 0),
    );
    if (source) cpSync(storeOf(source.name), storeOf(name), { recursive: true, mode: constants.COPYFILE_FICLONE });
  }
}
