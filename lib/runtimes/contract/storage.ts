import type { Finished } from "../../os/child-process.js";
import { finishAll } from "../../util/wait.js";
import type { Recipe } from "./recipe.js";

export interface FileFacts {
  readonly size: number;
  /** Changes when the file does. */
  readonly version: string;
}

/** Paths of files on this machine. */
export interface Redirection {
  readonly input?: string;
  readonly output?: string;
}

/** What backup and restore need of one node's runtime, beyond its driver. Paths are relative to its `data/store`. */
export interface NodeStorage {
  /** A paused node counts as running. */
  state(): Promise<"running" | "stopped" | "missing">;
  /** Of a stopped node, where its files are not always within reach. */
  whyUnreadable?(): Promise<string | undefined>;
  recipe(): Promise<Recipe | undefined>;
  /** Every file but those of the block index, which the node rebuilds. */
  list(): Promise<string[]>;
  stat(path: string): Promise<FileFacts | undefined>;
  /** Of those that exist. It is asked during the pause, and so must be quick. */
  sizesOf(paths: readonly string[]): Promise<Map<string, number>>;
  /** Copies the start of a file, and says whether that much was there. A sealed file is one that never changes again. */
  fetch(path: string, size: number, target: string, isSealed: boolean): Promise<boolean>;

  /** Returns once the node can write nothing more. */
  freeze(): Promise<void>;
  /** Also true of a stopped node. */
  isFrozen(): Promise<boolean>;
  thaw(): Promise<void>;

  /** Runs `sh` in the node's folder, with its programs on the PATH. */
  shell(script: string, files: Redirection): Promise<Pick<Finished, "code" | "stderr">>;

  /** Makes what must exist before the driver can install the node. */
  create(recipe: Recipe): Promise<void>;
  /** Moves the stopped node's data into a folder of this machine. */
  setAside(folder: string): Promise<void>;
  /** Makes a folder of this machine the empty node's store. The folder may be gone afterwards. */
  fill(folder: string): Promise<void>;
}

/** For a runtime that has no quicker way than to ask for each file. */
export async function statEach(storage: NodeStorage, paths: readonly string[]): Promise<Map<string, number>> {
  const facts = await finishAll(paths.map((path) => storage.stat(path)));
  return new Map(paths.flatMap((path, index) => (facts[index] ? [[path, facts[index].size] as const] : [])));
}
