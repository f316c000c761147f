import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { listIfPresent } from "../../os/files.js";
import { identify, type ProcessIdentity } from "../../os/process-identity.js";

/** The kernel names a file with every link resolved, and the folders of this one may be gone. */
function realPath(path: string): string {
  return fs.existsSync(path) ? fs.realpathSync(path) : join(realPath(dirname(path)), basename(path));
}

function outputOf(pid: string): string | undefined {
  try {
    return fs.readlinkSync(`/proc/${pid}/fd/1`);
  } catch {
    // It has ended, or is another user's.
    return undefined;
  }
}

/**
 * The processes of a node whose folder was deleted while it ran, and with it the record of its pid. They still write to
 * the deleted log, which nothing else does. Only Linux can tell.
 */
export function orphansOf(log: string): ProcessIdentity[] {
  const deleted = `${realPath(log)} (deleted)`;
  return listIfPresent("/proc")
    .filter((name) => /^\d+$/.test(name) && outputOf(name) === deleted)
    .flatMap((pid) => identify(Number(pid)) ?? []);
}
