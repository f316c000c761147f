import * as fs from "node:fs";
import { join } from "node:path";
import { filesUnder, hashFile, makeParent, removeTree } from "../../os/file-trees.js";
import { readIfPresent, toJson, writePrivateFile } from "../../os/files.js";
import { endOfBlockFile, type Tip } from "../../protocol/block-files.js";
import type { FileFacts } from "../../runtimes/contract/storage.js";
import type { FileEntry } from "../contents.js";

const FORMAT = 1;

/** A file has its last block noted once it has been found sound. */
type Sealed = Record<string, FileEntry & FileFacts & { soundUpTo?: Tip }>;

function readSealed(path: string): Sealed {
  try {
    const { format, files } = JSON.parse(readIfPresent(path)?.toString() ?? "") as { format: number; files: Sealed };
    return format === FORMAT ? files : {};
  } catch {
    return {};
  }
}

/**
 * The folder in which a backup is put together for restic. Only sealed block files stay between runs, as hard links
 * where they can be, so that a run copies and reads only what is new. Deleting it costs only time.
 */
export class Stage {
  readonly folder: string;
  /** Where the audit of the ledger keeps its place between runs. */
  readonly checkpoint: string;
  readonly #record: string;
  readonly #sealed: Sealed;
  readonly #files = new Map<string, FileEntry>();

  constructor(cache: string) {
    this.folder = join(cache, "stage");
    this.checkpoint = join(cache, "audit.checkpoint");
    this.#record = join(cache, "sealed.json");
    this.#sealed = readSealed(this.#record);
    fs.mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    this.#keepOnly(this.folder, "", (path) => path in this.#sealed);
  }

  /** Says whether anything is left in the folder. */
  #keepOnly(folder: string, prefix: string, isWanted: (path: string) => boolean): boolean {
    const kept = fs.readdirSync(folder, { withFileTypes: true }).filter((entry) => {
      const path = join(folder, entry.name);
      const name = prefix + entry.name;
      const stays = entry.isDirectory() ? this.#keepOnly(path, `${name}/`, isWanted) : isWanted(name);
      if (!stays) removeTree(path);
      return stays;
    });
    return kept.length > 0;
  }

  /** Where to write a file. What was there is removed first, since it may be a link to a node's own file. */
  reserve(path: string): string {
    const target = join(this.folder, path);
    delete this.#sealed[path];
    this.#files.delete(path);
    fs.rmSync(target, { force: true });
    makeParent(target);
    return target;
  }

  /** Adds a file that was written where `reserve` said. `sealedAs` lets later runs reuse it. */
  async add(path: string, sealedAs?: FileFacts): Promise<void> {
    const target = join(this.folder, path);
    const entry = { size: fs.statSync(target).size, sha256: await hashFile(target) };
    this.#files.set(path, entry);
    if (sealedAs) this.#sealed[path] = { ...sealedAs, ...entry };
  }

  write(path: string, content: string | Uint8Array): Promise<void> {
    fs.writeFileSync(this.reserve(path), content, { mode: 0o600 });
    return this.add(path);
  }

  /** Adds an earlier run's copy of a sealed file, if it has one of this version. */
  reuse(path: string, { size, version }: FileFacts): boolean {
    const known = this.#sealed[path];
    const isHere = fs.statSync(join(this.folder, path), { throwIfNoEntry: false })?.size === size;
    if (known?.size !== size || known.version !== version || !isHere) return false;
    this.#files.set(path, { size, sha256: known.sha256 });
    return true;
  }

  #pathsUnder(folder: string): string[] {
    return [...this.#files.keys()].filter((path) => path.startsWith(`${folder}/`)).sort();
  }

  /** The end of a chain's first files, as far as they were found sound before and have not changed. */
  soundUpTo(chain: string): Tip | undefined {
    const tips = this.#pathsUnder(chain).map((path) => this.#sealed[path]?.soundUpTo);
    const firstUnknown = tips.indexOf(undefined);
    return firstUnknown < 0 ? tips.at(-1) : tips[firstUnknown - 1];
  }

  /** Notes that the sealed files under a folder need not be read again. */
  markSound(folder: string): void {
    for (const path of this.#pathsUnder(folder)) {
      const file = this.#sealed[path];
      if (file) file.soundUpTo ??= endOfBlockFile(join(this.folder, path)).tip;
    }
  }

  /** Takes back everything under a folder. */
  withdraw(folder: string): void {
    for (const path of this.#pathsUnder(folder)) this.#files.delete(path);
  }

  /** Leaves exactly the added files in the folder, and lists them. */
  finish(): Record<string, FileEntry> {
    this.#keepOnly(this.folder, "", (path) => this.#files.has(path));
    return Object.fromEntries([...this.#files].sort(([a], [b]) => (a < b ? -1 : 1)));
  }

  /** Removes the keys, the dumps and all else that the next run cannot reuse. */
  tidy(): void {
    this.#keepOnly(this.folder, "", (path) => path in this.#sealed);
    const files = Object.fromEntries(filesUnder(this.folder).map((path) => [path, this.#sealed[path]]));
    writePrivateFile(this.#record, toJson({ format: FORMAT, files }));
  }
}
