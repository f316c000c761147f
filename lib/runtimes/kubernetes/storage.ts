import * as fs from "node:fs";
import { join, posix } from "node:path";
import type { NodeHandle, WorkloadLocation } from "../../model/locations.js";
import { programOf } from "../../node-config/command.js";
import { DATA_PATH } from "../../node-config/paths.js";
import type { Cancellation } from "../../os/child-process.js";
import { filesUnder, makeParent } from "../../os/file-trees.js";
import { digestOf } from "../../util/digest.js";
import { FabricXError } from "../../util/errors.js";
import { shellWord } from "../../util/quoting.js";
import { printable } from "../../util/text.js";
import { NodeShell, type ScriptOptions } from "../contract/node-shell.js";
import type { Recipe } from "../contract/recipe.js";
import { type FileFacts, type NodeStorage, type Redirection, statEach } from "../contract/storage.js";
import { PodDriver } from "./driver.js";
import { CONTAINER, resourceOf } from "./objects.js";
import { followPodRecipe, podRecipeIn, readPodRecipe, workloadIn } from "./recipe.js";
import { HISTORY_VOLUME, PID_FILE, STAMP_FILE } from "./start-script.js";
import { NodeWorkload } from "./workload.js";

const INPUT_FILE = "data/input";
/** Folders end in a slash. The images have no `find`. */
const listing = (folder: string) => `(cd ${folder} 2>/dev/null || exit 0; shopt -s globstar nullglob dotglob
for f in **; do if [[ -d $f ]]; then printf '%s/\\0' "$f"; elif [[ -f $f ]]; then printf '%s\\0' "$f"; fi; done)`;
const inStore = (path: string) => shellWord(`${DATA_PATH}/${path}`);

interface OpenShell {
  readonly shell: NodeShell;
  /** False in a pod that only stands in for the node's. */
  readonly holdsNode: boolean;
}

/** By node. A pause must begin and end in one shell, whichever store asks. */
const shells = new Map<string, Promise<OpenShell>>();

/** Files travel through the API server. The image needs bash and coreutils. */
export class PodStorage implements NodeStorage {
  readonly #workload: NodeWorkload;
  readonly #key: string;

  constructor(
    private readonly node: NodeHandle,
    private readonly location: WorkloadLocation,
    private readonly cancellation: Cancellation,
  ) {
    this.#workload = new NodeWorkload(location);
    this.#key = digestOf(location);
  }

  state() {
    return new PodDriver(this.location).state();
  }

  async whyUnreadable(): Promise<string | undefined> {
    const { cluster, location, volumePodName: name } = this.#workload;
    const { namespace } = location;
    const mayMakePods = await cluster.allows({ verb: "create", ...resourceOf("Pod"), namespace, name });
    return mayMakePods ? undefined : "it is stopped, and this account may not make a pod to read its volume";
  }

  async recipe(): Promise<Recipe | undefined> {
    const pod = await readPodRecipe(this.location);
    if (!pod) return undefined;
    const { args = [], env = [] } = workloadIn(pod).spec.template.spec.containers.find(
      ({ name }) => name === CONTAINER,
    )!;
    const variables = env.flatMap(({ name, value }) =>
      value === undefined ? [] : [[name, value.replaceAll("$$", "$$")] as const],
    );
    const program = programOf(this.node.role);
    const stopSignal = program === "postgres" ? "SIGINT" : "SIGTERM";
    return { command: { program, args, env: Object.fromEntries(variables), stopSignal }, pod };
  }

  async #open(): Promise<OpenShell> {
    const [{ openCommand }, { volumePod }] = await Promise.all([import("./streams.js"), import("./volume-pod.js")]);
    const own = await this.#workload.runningPod();
    const at = own ?? (await volumePod(this.#workload));
    const shell = new NodeShell({
      name: `pod ${at.pod}`,
      findNode: `node=$(<${PID_FILE})`,
      open: (command, write) => openCommand(at, command, write, true),
    });
    return { shell, holdsNode: own !== undefined };
  }

  async #shell(): Promise<OpenShell> {
    const known = shells.get(this.#key);
    const open = await known?.catch(() => undefined);
    if (open && !open.shell.isClosed) return open;
    if (shells.get(this.#key) === known) shells.set(this.#key, this.#open());
    return shells.get(this.#key)!;
  }

  /** The node may have stopped or started since the shell was opened, whose end is not seen at once. */
  async #forgetShell(): Promise<void> {
    const known = shells.get(this.#key);
    shells.delete(this.#key);
    (await known?.catch(() => undefined))?.shell.close();
  }

  async #run(script: string, options?: ScriptOptions) {
    return (await this.#shell()).shell.run(script, { signal: this.cancellation.signal, ...options });
  }

  async #output(script: string, options?: ScriptOptions): Promise<string> {
    const chunks: Buffer[] = [];
    const { code, stderr } = await this.#run(script, { write: (chunk) => chunks.push(chunk), ...options });
    if (code === 0) return Buffer.concat(chunks).toString();
    throw new FabricXError(
      `Work on the files of ${this.node.name} failed: ${printable(stderr.trim()) || `exit code ${code}`}.`,
    );
  }

  async #entries(folder: string): Promise<string[]> {
    return (await this.#output(listing(folder))).split("\0").filter(Boolean).sort();
  }

  async list(): Promise<string[]> {
    return (await this.#entries(DATA_PATH)).filter((path) => !path.endsWith("/") && !path.startsWith("index/"));
  }

  async stat(path: string): Promise<FileFacts | undefined> {
    const line = await this.#output(`stat -c '%s %i/%y' ${inStore(path)} 2>/dev/null || [[ ! -e ${inStore(path)} ]]`);
    const [, size, version] = /^(\d+) (.+)/.exec(line) ?? [];
    return version === undefined ? undefined : { size: Number(size), version };
  }

  async sizesOf(paths: readonly string[]): Promise<Map<string, number>> {
    return (await (await this.#shell()).shell.sizesOf(DATA_PATH, paths)) ?? statEach(this, paths);
  }

  async #download(script: string, target: string) {
    makeParent(target);
    const file = fs.openSync(target, "w", 0o600);
    try {
      return await this.#run(script, { write: (chunk) => fs.writeFileSync(file, chunk) });
    } finally {
      fs.closeSync(file);
    }
  }

  async fetch(path: string, size: number, target: string): Promise<boolean> {
    const { code } = await this.#download(`head -c ${size} ${inStore(path)}`, target);
    return code === 0 && fs.statSync(target).size === size;
  }

  async freeze(): Promise<void> {
    const { shell, holdsNode } = await this.#shell();
    if (holdsNode) await shell.pause();
  }

  async isFrozen(): Promise<boolean> {
    const { shell, holdsNode } = await this.#shell();
    return holdsNode ? shell.isPaused() : (await this.state()) !== "running";
  }

  async thaw(): Promise<void> {
    const open = await shells.get(this.#key)?.catch(() => undefined);
    await open?.shell.resume();
  }

  /** The input is read to its end even when the file cannot be written, or its rest would be taken for a script. */
  async #upload(source: string, target: string): Promise<void> {
    const { size } = fs.statSync(source);
    const store = `mkdir -p ${shellWord(posix.dirname(target))} && cat >${shellWord(target)}`;
    await this.#output(`head -c ${size} | { ${store} || { cat >/dev/null; false; }; }`, { input: source });
  }

  async shell(script: string, { input, output }: Redirection) {
    if (!(await this.#shell()).holdsNode) await this.#forgetShell();
    if (input) await this.#upload(input, INPUT_FILE);
    const command = `(/bin/sh -c ${shellWord(script)} <${input ? INPUT_FILE : "/dev/null"}; code=$?; rm -f ${INPUT_FILE}; exit $code)`;
    return output === undefined ? this.#run(command) : this.#download(command, output);
  }

  async create(recipe: Recipe): Promise<void> {
    const pod = podRecipeIn(recipe);
    if (!pod) return;
    await followPodRecipe(this.location, pod);
    // A dump is loaded into a database that has started empty, which must not be held back as one that has lost its data.
    const mayBeHeld = workloadIn(pod).spec.template.spec.volumes.some(({ name }) => name === HISTORY_VOLUME);
    if (mayBeHeld && this.node.role === "postgres") await this.#output(`: >>data/${STAMP_FILE}`);
  }

  async setAside(folder: string): Promise<void> {
    await this.#forgetShell();
    const { cluster, location } = this.#workload;
    const hasClaim = await cluster.get("PersistentVolumeClaim", location.namespace, location.workload);
    if (!hasClaim) return;
    if (!(await this.#workload.read())) {
      throw new FabricXError(
        `The claim ${location.workload} is there without its StatefulSet. Run "up" first, or delete the claim.`,
      );
    }
    // A file system's own folder cannot be read or removed.
    for (const path of (await this.#entries("data")).filter((each) => !each.startsWith("lost+found/"))) {
      const target = join(folder, "data", path);
      if (path.endsWith("/")) fs.mkdirSync(target, { recursive: true, mode: 0o700 });
      else if ((await this.#download(`cat ${shellWord(`data/${path}`)}`, target)).code !== 0) {
        throw new FabricXError(
          `data/${printable(path)} of ${this.node.name} could not be set aside, so it was not deleted.`,
        );
      }
    }
    await this.#output(`(shopt -s extglob dotglob nullglob; eval 'rm -rf data/!(lost+found)')`);
  }

  async fill(folder: string): Promise<void> {
    for (const path of filesUnder(folder)) await this.#upload(join(folder, path), `${DATA_PATH}/${path}`);
    await this.#forgetShell();
  }
}
