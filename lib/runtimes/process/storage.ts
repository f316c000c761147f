import * as fs from "node:fs";
import { dirname, join } from "node:path";
import type { NodeHandle } from "../../model/locations.js";
import { DATA_PATH } from "../../node-config/paths.js";
import { type Cancellation, runProgram } from "../../os/child-process.js";
import { filesUnder, makeParent, move, removeTree } from "../../os/file-trees.js";
import { listIfPresent } from "../../os/files.js";
import { askPs, isAlive, type ProcessIdentity } from "../../os/process-identity.js";
import { codeOf, FabricXError } from "../../util/errors.js";
import { pollUntil } from "../../util/wait.js";
import type { Recipe } from "../contract/recipe.js";
import { type FileFacts, type NodeStorage, type Redirection, statEach } from "../contract/storage.js";
import { ProcessDriver } from "./driver.js";

const FREEZE_TIMEOUT_MS = 3000;

/** A signal takes effect on each thread in its own time, and one may be in the middle of a write. */
function everyThreadIsStopped(pid: number): boolean {
  if (process.platform !== "linux") {
    return askPs(pid, "state").startsWith("T");
  }
  try {
    return fs.readdirSync(`/proc/${pid}/task`).every((thread) => {
      const stat = fs.readFileSync(`/proc/${pid}/task/${thread}/stat`, "utf8");
      return "TtZX".includes(stat[stat.lastIndexOf(")") + 2]!);
    });
  } catch {
    return false;
  }
}

export class ProcessStorage implements NodeStorage {
  readonly #driver: ProcessDriver;
  readonly #store: string;

  constructor(
    private readonly node: NodeHandle,
    private readonly folder: string,
    private readonly cancellation: Cancellation,
  ) {
    this.#driver = new ProcessDriver(node, folder);
    this.#store = join(folder, DATA_PATH);
  }

  state() {
    return this.#driver.state();
  }

  recipe(): Promise<Recipe | undefined> {
    const record = this.#driver.launchRecord();
    if (!record) return Promise.resolve(undefined);
    const { program, args, env, stopSignal, version, setUp, path } = record;
    return Promise.resolve({ command: { program, args, env, stopSignal, version, setUp }, path });
  }

  list(): Promise<string[]> {
    return Promise.resolve(filesUnder(this.#store, ["index"]));
  }

  stat(path: string): Promise<FileFacts | undefined> {
    const stat = fs.statSync(join(this.#store, path), { throwIfNoEntry: false });
    return Promise.resolve(stat && { size: stat.size, version: `${stat.ino}/${stat.mtimeMs}` });
  }

  sizesOf(paths: readonly string[]): Promise<Map<string, number>> {
    return statEach(this, paths);
  }

  async fetch(path: string, size: number, target: string, isSealed: boolean): Promise<boolean> {
    const source = join(this.#store, path);
    const copy = () => fs.promises.copyFile(source, target, fs.constants.COPYFILE_FICLONE);
    makeParent(target);
    try {
      await (isSealed ? fs.promises.link(source, target).catch(copy) : copy());
    } catch (error) {
      if (codeOf(error) === "ENOENT") return false;
      throw error;
    }
    const copied = fs.statSync(target).size;
    // A sealed file may be a link to the node's own, and is never cut.
    if (isSealed || copied <= size) return copied === size;
    fs.truncateSync(target, size);
    return true;
  }

  #signal(name: NodeJS.Signals): ProcessIdentity | undefined {
    const live = this.#driver.liveProcess();
    try {
      if (live) process.kill(live.pid, name);
    } catch (error) {
      if (codeOf(error) !== "ESRCH") throw error;
    }
    return live;
  }

  async freeze(): Promise<void> {
    const live = this.#signal("SIGSTOP");
    // Lets the other nodes get their signals first.
    await Promise.resolve();
    if (!live || (await pollUntil(() => everyThreadIsStopped(live.pid) || !isAlive(live), FREEZE_TIMEOUT_MS, 1)))
      return;
    throw new FabricXError(`${this.node.name} did not pause in ${FREEZE_TIMEOUT_MS / 1000} s. Check its disk.`);
  }

  isFrozen(): Promise<boolean> {
    const live = this.#driver.liveProcess();
    return Promise.resolve(!live || everyThreadIsStopped(live.pid));
  }

  thaw(): Promise<void> {
    return Promise.resolve().then(() => void this.#signal("SIGCONT"));
  }

  async shell(script: string, { input, output }: Redirection) {
    const programs = dirname(this.#driver.launchRecord()?.path ?? "/bin/sh");
    const env = { PATH: `${programs}:${process.env.PATH}:/usr/bin:/bin`, LC_ALL: "C" };
    const files = {
      input: input ? fs.openSync(input, "r") : undefined,
      output: output ? fs.openSync(output, "w", 0o600) : undefined,
    };
    try {
      const { signal, guard } = this.cancellation;
      return await runProgram(["/bin/sh", "-c", script], { signal, guard, env, cwd: this.folder, ...files });
    } finally {
      for (const file of Object.values(files)) if (file !== undefined) fs.closeSync(file);
    }
  }

  create(): Promise<void> {
    return Promise.resolve();
  }

  /** Entry by entry, because `data` itself may be a mount point. */
  setAside(folder: string): Promise<void> {
    const data = join(this.folder, "data");
    for (const name of listIfPresent(data)) move(join(data, name), join(folder, "data", name));
    return Promise.resolve();
  }

  /** Onto another disk the move is a copy, and half of one must not pass for a store. */
  fill(folder: string): Promise<void> {
    const draft = `${this.#store}.new`;
    removeTree(draft);
    move(folder, draft);
    fs.renameSync(draft, this.#store);
    return Promise.resolve();
  }
}
