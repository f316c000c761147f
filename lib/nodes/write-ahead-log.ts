import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { listIfPresent } from "../system/files.js";

// Arma 1.0.4 begins a new file of its log at each start. When a full disk or a kill cuts that short, it never opens the
// log again. Such a file holds no record, and upstream's own repair, which is not reached, would delete it too.

export const WAL_PATH = "data/store/wal";
/** The checksum record that every file begins with. */
const ANCHOR_BYTES = 16;

/** For a node that does not run. */
export function dropUnfinishedWalFile(nodeFolder: string): void {
  const names = listIfPresent(join(nodeFolder, WAL_PATH)).filter((name) => name.endsWith(".wal"));
  const last = names.sort().at(-1);
  const path = last && join(nodeFolder, WAL_PATH, last);
  if (path && statSync(path).size < ANCHOR_BYTES) rmSync(path);
}

/** The same in bash, in the node's folder. */
export const DROP_UNFINISHED_WAL_FILE = `for last in ${WAL_PATH}/*.wal; do :; done
[[ ! -f $last || $(stat -c %s "$last") -ge ${ANCHOR_BYTES} ]] || rm "$last"`;
