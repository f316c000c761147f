import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname } from "node:path";
import { codeOf, FabricXError, messageOf } from "../util/errors.js";

/** Writes a file that only its owner can read. Readers see the old content or the new, never a part. */
export function writePrivateFile(path: string, content: string | Uint8Array): void {
  fs.mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${randomBytes(4).toString("hex")}.tmp`;
  try {
    fs.writeFileSync(draft, content, { mode: 0o600, flush: true });
    fs.renameSync(draft, path);
  } catch (error) {
    // On a full disk, every new try would leave one more.
    fs.rmSync(draft, { force: true });
    throw error;
  }
}

/** The same for a file that other users must read, such as an exporter's. */
export function writePublicFile(path: string, content: string): void {
  const draft = `${path}.${process.pid}.tmp`;
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(draft, content);
  fs.chmodSync(draft, 0o644);
  fs.renameSync(draft, path);
}

export function writeIfChanged(path: string, content: string | Uint8Array): void {
  if (!readIfPresent(path)?.equals(Buffer.from(content))) writePrivateFile(path, content);
}

export function readIfPresent(path: string): Buffer | undefined {
  try {
    return fs.readFileSync(path);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

export function listIfPresent(folder: string): string[] {
  return fs.existsSync(folder) ? fs.readdirSync(folder).sort() : [];
}

export function toJson(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

/** Parses a JSON document of ours, refusing formats newer than this release knows. */
export function parseVersioned<T extends { format: number }>(text: Buffer, where: string, newestFormat: number): T {
  let value: T | null;
  try {
    value = JSON.parse(text.toString("utf8")) as T | null;
  } catch (error) {
    throw new FabricXError(`${where} is damaged (${messageOf(error)}). Restore it, or remove it and run "up" again.`);
  }
  if (typeof value?.format !== "number") {
    throw new FabricXError(`${where} has no format number, so this library did not write it. Move it away.`);
  }
  if (value.format > newestFormat) {
    throw new FabricXError(
      `${where} has format ${value.format}, and this release reads up to ${newestFormat}. Upgrade pulumi-fabric-x.`,
    );
  }
  return value;
}

export function readVersioned<T extends { format: number }>(path: string, newestFormat: number): T | undefined {
  const text = readIfPresent(path);
  return text && parseVersioned<T>(text, path, newestFormat);
}

export interface Account {
  readonly uid: number;
  readonly gid: number;
}
