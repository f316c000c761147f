import * as fs from "node:fs";
import { dirname } from "node:path";

const statOf = (path: string) => fs.statSync(path, { throwIfNoEntry: false });

/** Tells the folder from the mount point under it, also after a reboot, which may give a disk another number. */
export function inodeOf(dataFolder: string): number | undefined {
  return statOf(dataFolder)?.ino;
}

/** Whether an empty data folder may be the mount point of a disk that is away, or a link to such a disk. */
export function mayAwaitDisk(dataFolder: string, inodeAtLastStart: number | undefined): boolean {
  const found = statOf(dataFolder);
  const entry = fs.lstatSync(dataFolder, { throwIfNoEntry: false });
  if (!found) return entry !== undefined;
  const isMountPoint = entry?.isDirectory() && found.dev !== statOf(dirname(dataFolder))?.dev;
  return !isMountPoint && found.ino !== inodeAtLastStart;
}
