import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import type { PublicFiles } from "../args/consortium.js";
import { listIfPresent } from "../os/files.js";
import { codeOf, FabricXError, messageOf } from "../util/errors.js";
import { printable } from "../util/text.js";

// Anyone who can push to the folder can put anything there. So it is flat, only plain files of a bounded size are read,
// and every name that is written is made of an MSP id of this stack's arguments or of a hash that it computed.

const MAX_FILE_BYTES = 2 * 1024 * 1024;
const MAX_FILES = 5000;
const PLAIN_NAME = /^[A-Za-z0-9][A-Za-z0-9.-]{0,127}$/;

/** Where a stack finds the other organisations' files. */
export interface Sources {
  /** An absolute path. */
  readonly folder?: string;
  readonly published?: readonly (PublicFiles | null | undefined)[];
}

export interface SharedFile {
  /** For messages: its path, or its place among the outputs. */
  readonly where: string;
  readonly bytes: Buffer;
}

export class RefusedFile extends FabricXError {
  constructor(
    readonly where: string,
    readonly reason: string,
    fix = "Put the right one back from the folder's history, or remove it",
  ) {
    super(`${printable(where)} is refused: ${printable(reason)}. ${fix}.`);
  }
}

const tooLarge = (where: string) => new RefusedFile(where, `it is over ${MAX_FILE_BYTES / 1024 / 1024} MB`);

/** Follows no link, and waits for no pipe. */
export function readPlainFile(path: string): SharedFile | undefined {
  let descriptor: number;
  try {
    descriptor = fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw new RefusedFile(path, codeOf(error) === "ELOOP" ? "it is a link" : messageOf(error));
  }
  try {
    const stats = fs.fstatSync(descriptor);
    if (!stats.isFile()) throw new RefusedFile(path, "it is not a plain file");
    if (stats.size > MAX_FILE_BYTES) throw tooLarge(path);
    return { where: path, bytes: fs.readFileSync(descriptor) };
  } finally {
    fs.closeSync(descriptor);
  }
}

export function sharedNames({ folder, published = [] }: Sources): string[] {
  const inFolder = folder === undefined ? [] : listIfPresent(folder);
  const names = new Set([...inFolder, ...published.flatMap((files) => Object.keys(files ?? {}))]);
  if (names.size > MAX_FILES) {
    throw new RefusedFile(folder ?? "consortium.published", `it has over ${MAX_FILES} files`, "Remove those of no use");
  }
  return [...names].filter((name) => PLAIN_NAME.test(name)).sort();
}

/** Every copy that the sources have, so that none can hide another. */
export function readShared({ folder, published = [] }: Sources, name: string): SharedFile[] {
  const given = published.flatMap((files, index): SharedFile[] => {
    const where = `${name} of consortium.published[${index}]`;
    const text: unknown = files && Object.hasOwn(files, name) ? files[name] : undefined;
    if (text === undefined) return [];
    if (typeof text !== "string") throw new RefusedFile(where, "it is not text in base64");
    if (Buffer.byteLength(text, "base64") > MAX_FILE_BYTES) throw tooLarge(where);
    return [{ where, bytes: Buffer.from(text, "base64") }];
  });
  const inFolder = folder === undefined ? undefined : readPlainFile(join(folder, name));
  return inFolder ? [inFolder, ...given] : given;
}

export function hasFile(folder: string, name: string, bytes: Buffer): boolean {
  try {
    return readPlainFile(join(folder, name))?.bytes.equals(bytes) ?? false;
  } catch {
    return false;
  }
}

/** Renaming replaces a link of that name, where writing would follow it. */
export function writeShared(folder: string, name: string, bytes: Buffer): void {
  if (hasFile(folder, name, bytes)) return;
  fs.mkdirSync(folder, { recursive: true });
  const draft = join(folder, `.${randomBytes(8).toString("hex")}.tmp`);
  try {
    fs.writeFileSync(draft, bytes, { flag: "wx", flush: true });
    fs.renameSync(draft, join(folder, name));
  } catch (error) {
    fs.rmSync(draft, { force: true });
    throw new FabricXError(`${join(folder, name)} cannot be written (${messageOf(error)}). Make way for it.`);
  }
}

export function removeShared(folder: string, name: string): void {
  const path = join(folder, name);
  if (PLAIN_NAME.test(name) && fs.lstatSync(path, { throwIfNoEntry: false })?.isFile()) fs.rmSync(path);
}
