import * as fs from "node:fs";
import { join, resolve, sep } from "node:path";
import { readIfPresent, readVersioned, toJson, writeIfChanged } from "../os/files.js";
import { sha256 } from "../util/digest.js";
import { FabricXError } from "../util/errors.js";
import { printable } from "../util/text.js";
import type { ExportedFiles } from "./files.js";

const RECORD_FILE = ".export.json";
const RECORD_FORMAT = 1;

/** The digests of what exports have written to a folder, by path, so that the next one replaces nothing else. */
interface ExportRecord {
  readonly format: number;
  readonly files: Readonly<Record<string, readonly string[]>>;
}

const digestOfFile = (content: Buffer) => sha256(content).toString("hex");

function readRecord(folder: string): Map<string, readonly string[]> {
  const { files = {} } = readVersioned<ExportRecord>(join(folder, RECORD_FILE), RECORD_FORMAT) ?? {};
  return new Map(Object.entries(files).filter(([path]) => resolve(folder, path).startsWith(folder + sep)));
}

function writeRecord(folder: string, digests: Iterable<readonly [string, readonly string[]]>): void {
  writeIfChanged(join(folder, RECORD_FILE), toJson({ format: RECORD_FORMAT, files: Object.fromEntries(digests) }));
}

/** Replaces an earlier export whole, and refuses to touch a file that somebody else wrote or edited. */
export function writeExport(given: string, files: ExportedFiles): void {
  const folder = resolve(given);
  if (fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new FabricXError(`${printable(folder)} is a file. Give a folder.`);
  }
  const earlier = readRecord(folder);
  const wanted = new Map(Object.entries(files).map(([path, content]) => [path, [digestOfFile(content)]]));
  const paths = [...new Set([...earlier.keys(), ...wanted.keys()])];
  const ours = new Map(paths.map((path) => [path, [...(earlier.get(path) ?? []), ...(wanted.get(path) ?? [])]]));
  const foreign = paths.filter((path) => {
    const content = readIfPresent(join(folder, path));
    return content && !ours.get(path)!.includes(digestOfFile(content));
  });
  if (foreign.length > 0) {
    throw new FabricXError(
      `${printable(folder)} has files that no export wrote as they are: ${printable(foreign.join(", "))}. Move them away, or give another folder.`,
    );
  }
  // With both on record, an export that is cut short can be run again.
  writeRecord(folder, ours);
  for (const path of paths.filter((each) => !wanted.has(each))) fs.rmSync(join(folder, path), { force: true });
  for (const [path, content] of Object.entries(files)) writeIfChanged(join(folder, path), content);
  writeRecord(folder, wanted);
}
