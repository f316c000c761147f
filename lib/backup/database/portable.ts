import { closeSync, fstatSync, openSync, readSync, writeSync } from "node:fs";

// A dump may be loaded into an older Postgres than wrote it, as on a machine that replaces a lost one.

/** pg_dump's settings are in its first lines, and its last command is in its last. */
const EDGE_BYTES = 4096;

/** Written from release 17 on. An older server refuses it, and has no such time-out to switch off. */
export const NEWER_SETTING = /^SET transaction_timeout = 0;$/gm;
/** Written since August 2025, to keep a dump from running psql's own commands. An older psql refuses them. */
export const RESTRICTION = /^\\(un)?restrict \w+$/gm;

/** Turns these lines into comments, in place, because the dump may be too large to copy. */
export function commentOut(dump: string, lines: RegExp): void {
  const file = openSync(dump, "r+");
  try {
    for (const start of [0, Math.max(0, fstatSync(file).size - EDGE_BYTES)]) {
      const edge = Buffer.alloc(EDGE_BYTES);
      const text = edge.toString("latin1", 0, readSync(file, edge, 0, EDGE_BYTES, start));
      for (const { index } of text.matchAll(lines)) writeSync(file, "--", start + index);
    }
  } finally {
    closeSync(file);
  }
}
