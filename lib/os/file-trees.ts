import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { codeOf } from "../util/errors.js";

const READ_BYTES = 1024 * 1024;

/** The files under a folder, by relative path, without the entries at its top that are named in `except`. */
export function filesUnder(folder: string, except: readonly string[] = []): string[] {
  if (!fs.existsSync(folder)) return [];
  return fs
    .readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !except.includes(name))
    .flatMap((entry) =>
      entry.isDirectory()
        ? filesUnder(join(folder, entry.name)).map((inner) => `${entry.name}/${inner}`)
        : [entry.name],
    )
    .sort();
}

export function makeParent(path: string): void {
  fs.mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
}

export function removeTree(path: string): void {
  fs.rmSync(path, { recursive: true, force: true, maxRetries: 5 });
}

/** The copy shares the disk's blocks with its source, where the file system can do that. */
export function copyTree(source: string, target: string): void {
  fs.cpSync(source, target, { recursive: true, mode: fs.constants.COPYFILE_FICLONE });
}

/** A rename, or a copy where the two are on different disks. */
export function move(source: string, target: string): void {
  makeParent(target);
  try {
    fs.renameSync(source, target);
  } catch (error) {
    if (codeOf(error) !== "EXDEV") throw error;
    fs.cpSync(source, target, { recursive: true, preserveTimestamps: true, verbatimSymlinks: true });
    removeTree(source);
  }
}

export async function hashFile(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of fs.createReadStream(path, { highWaterMark: READ_BYTES })) hash.update(chunk as Buffer);
  return hash.digest("hex");
}
