import * as fs from "node:fs/promises";
import { join } from "node:path";
import { type Exec, runInside } from "./inside.js";

export interface DiskUse {
  /** Of the file system, which nodes may share. */
  readonly sizeBytes: number;
  readonly freeBytes: number;
  /** The node's own data. */
  readonly usedBytes: number;
}

/** The file system's blocks, then each file's size. */
const MEASURE = `shopt -s globstar; stat -f -c '%S %b %a' data; stat -c %s data/** 2>/dev/null; :`;

/** Measures from inside a container. */
export async function measureInside(exec: Exec): Promise<DiskUse> {
  const output = await runInside(exec, MEASURE);
  const [blockBytes, blocks, free, ...sizes] = output.trim().split(/\s+/).map(Number);
  if (!blockBytes || !blocks || free === undefined) throw new Error("its disk cannot be measured");
  return { sizeBytes: blockBytes * blocks, freeBytes: blockBytes * free, usedBytes: sizes.reduce((a, b) => a + b, 0) };
}

export async function spaceIn(folder: string): Promise<Pick<DiskUse, "sizeBytes" | "freeBytes">> {
  const { bsize, blocks, bavail } = await fs.statfs(folder);
  return { sizeBytes: bsize * blocks, freeBytes: bsize * bavail };
}

export async function measureFolder(folder: string): Promise<DiskUse> {
  let usedBytes = 0;
  for (const name of await fs.readdir(folder, { recursive: true })) {
    // A node may remove a file at any moment.
    usedBytes += await fs.lstat(join(folder, name)).then(
      ({ size }) => size,
      () => 0,
    );
  }
  return { ...(await spaceIn(folder)), usedBytes };
}
