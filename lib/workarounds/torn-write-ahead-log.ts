import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { isOrderingRole } from "../args/roles.js";
import type { NodeHandle } from "../model/locations.js";
import { WAL_PATH } from "../node-config/paths.js";
import { listIfPresent } from "../os/files.js";
import { driverOf, readLogTail } from "../runtimes/nodes.js";

// Fault: Arma begins a new file of its write-ahead log at each start. When a full disk or a kill cuts that short, it
//   never opens the log again.
// Seen as: a router, batcher or consenter that panics at every start with "Cannot open Write-Ahead-Log".
// Cure: delete that file before the node starts. It holds no record, and upstream's own repair, which is not reached,
//   would delete it too.
// Needed by: orderer 1.0.4.
// Upstream: no issue is known.

/** The checksum record that every file begins with. */
const ANCHOR_BYTES = 16;

/** Each of the three roles has its own words for it. */
const PANIC = /Failed (creating|initializing) (BFT |router )?WAL.*EOF/;
const LOG_LINES_OF_PANIC = 100;

const isWalFile = (name: string) => name.endsWith(".wal");

/** Changes with every record. A batcher or a router writes one for each decision that it takes from its consenter. */
export async function endOfWal(node: NodeHandle): Promise<string | undefined> {
  const last = (await driverOf(node).listFiles(WAL_PATH)).findLast(({ name }) => isWalFile(name));
  return last && `${last.name}:${last.size}`;
}

export function dropUnfinishedWalFile(nodeFolder: string): void {
  const folder = join(nodeFolder, WAL_PATH);
  const last = listIfPresent(folder).findLast(isWalFile);
  if (last && statSync(join(folder, last)).size < ANCHOR_BYTES) rmSync(join(folder, last));
}

/** The same in bash, in the node's folder. */
export const DROP_UNFINISHED_WAL_FILE = `for last in ${WAL_PATH}/*.wal; do :; done
[[ ! -f $last || $(stat -c %s "$last") -ge ${ANCHOR_BYTES} ]] || rm "$last"`;

export const walRepairFor = ({ role }: NodeHandle) => (isOrderingRole(role) ? dropUnfinishedWalFile : undefined);

/** For a node that has died, on a runtime that deletes nothing as it starts. Says whether this fault was the cause. */
export async function repairTornWal(node: NodeHandle): Promise<boolean> {
  const { repair } = driverOf(node);
  if (!repair || !isOrderingRole(node.role) || !PANIC.test(await readLogTail(node, LOG_LINES_OF_PANIC))) return false;
  await repair.run(DROP_UNFINISHED_WAL_FILE);
  return true;
}
