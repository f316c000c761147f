import * as fs from "node:fs";
import type { ClientRequest, IncomingMessage } from "node:http";
import { join, posix } from "node:path";
import { pipeline } from "node:stream/promises";
import type { EngineAddress, NodeHandle } from "../../model/locations.js";
import { programOf } from "../../node-config/command.js";
import { DATA_PATH } from "../../node-config/paths.js";
import type { Cancellation } from "../../os/child-process.js";
import { filesUnder, makeParent } from "../../os/file-trees.js";
import { FabricXError } from "../../util/errors.js";
import { NODE_FOLDER } from "../contract/driver.js";
import type { Recipe } from "../contract/recipe.js";
import { type FileFacts, type NodeStorage, type Redirection, statEach } from "../contract/storage.js";
import { ContainerDriver } from "./driver.js";
import { Engine } from "./engine.js";
import { ContainerPause } from "./pause.js";
import { followRecipe, readRecipe } from "./recipe.js";
import { upload, type UploadEntry } from "./upload.js";
import { runBeside } from "./volume.js";

const STORE = `${NODE_FOLDER}/${DATA_PATH}`;
const STDERR = 2;
const INPUT_FILE = "data/input";
/** The images need no tool but bash. */
const LIST_FILES = `cd ${STORE} 2>/dev/null || exit 0; shopt -s globstar nullglob dotglob
for f in **; do if [[ -f $f && $f != index/* ]]; then echo "$f"; fi; done`;

/**
 * The engine answers a HEAD with no length, which Node takes for a connection that must be closed. Files are measured
 * during the pause, where a new SSH login or TLS handshake for each one would take seconds.
 */
function keepConnection(response: IncomingMessage & { req?: ClientRequest }): void {
  if (response.req && response.headers.connection !== "close") response.req.shouldKeepAlive = true;
}

/** Files travel through the engine's API, so the engine may be on any host. */
export class ContainerStorage implements NodeStorage {
  readonly #engine: Engine;
  readonly #driver: ContainerDriver;
  readonly #pause: ContainerPause;
  readonly #path: string;
  /** A transfer may take as long as the run allows. */
  readonly #signal: AbortSignal;

  constructor(
    private readonly node: NodeHandle,
    private readonly container: string,
    engine: EngineAddress,
    { signal }: Cancellation,
  ) {
    this.#engine = Engine.at(engine);
    this.#driver = new ContainerDriver(node, container, engine);
    this.#pause = new ContainerPause(this.#engine, container, this.#driver);
    this.#path = `/containers/${encodeURIComponent(container)}`;
    this.#signal = signal ?? new AbortController().signal;
  }

  async state() {
    const condition = await this.#pause.condition();
    return condition === "writing" || condition === "paused" ? "running" : condition;
  }

  async recipe(): Promise<Recipe | undefined> {
    const container = await readRecipe(this.#engine, this.container, NODE_FOLDER);
    if (!container) return undefined;
    const { Cmd, Env, StopSignal } = container.config;
    const variables = (Env ?? []).map((each) => each.split(/=(.*)/s, 2) as [string, string]);
    const env = Object.fromEntries(variables.filter(([name]) => name !== "PATH"));
    // Podman gives the signal's number.
    const stopSignal = StopSignal === "SIGINT" || StopSignal === "2" ? "SIGINT" : "SIGTERM";
    return { command: { program: programOf(this.node.role), args: Cmd ?? [], env, stopSignal }, container };
  }

  /** A backup lists a node's files just before it pauses the node. */
  async list(): Promise<string[]> {
    const chunks: Buffer[] = [];
    const write = (chunk: Buffer, stream: number) => void (stream !== STDERR && chunks.push(chunk));
    await this.#pause.prepare();
    const code =
      (await this.#pause.condition()) === "writing"
        ? await this.#driver.exec(["/bin/bash", "-c", LIST_FILES], write)
        : await runBeside(this.#engine, { container: this.container, access: "ro" }, LIST_FILES, write);
    if (code !== 0) throw new FabricXError(`The files of ${this.node.name} could not be listed (exit code ${code}).`);
    return Buffer.concat(chunks).toString().split("\n").filter(Boolean).sort();
  }

  async stat(path: string): Promise<FileFacts | undefined> {
    const response = await this.#engine.open("HEAD", `${this.#path}/archive`, { query: { path: `${STORE}/${path}` } });
    if (!response) return undefined;
    keepConnection(response);
    const header = Buffer.from(String(response.resume().headers["x-docker-container-path-stat"]), "base64");
    const { size, mtime } = JSON.parse(header.toString()) as { size: number; mtime: string };
    return { size, version: mtime };
  }

  async sizesOf(paths: readonly string[]): Promise<Map<string, number>> {
    return (await this.#pause.inShell((shell) => shell.sizesOf(STORE, paths))) ?? statEach(this, paths);
  }

  #download(path: string): Promise<IncomingMessage | undefined> {
    return this.#engine.open("GET", `${this.#path}/archive`, { query: { path }, signal: this.#signal });
  }

  async fetch(path: string, size: number, target: string): Promise<boolean> {
    makeParent(target);
    const file = await fs.promises.open(target, "w", 0o600);
    let left = size;
    try {
      const response = size === 0 ? undefined : await this.#download(`${STORE}/${path}`);
      if (!response) return size === 0;
      const archive = (await import("tar-stream")).extract();
      response.on("error", (error) => archive.destroy(error)).pipe(archive);
      // A response that nobody reads would hold one of the few connections to its engine.
      archive.once("close", () => response.resume());
      for await (const entry of archive) {
        for await (const chunk of entry as AsyncIterable<Buffer>) {
          await file.writeFile(chunk.subarray(0, left));
          left -= Math.min(left, chunk.length);
        }
      }
    } catch (error) {
      // The engine ends its archive badly when the file grows meanwhile.
      if (left > 0) throw error;
    } finally {
      await file.close();
    }
    return left === 0;
  }

  freeze(): Promise<void> {
    return this.#pause.begin();
  }

  isFrozen(): Promise<boolean> {
    return this.#pause.isInForce();
  }

  thaw(): Promise<void> {
    return this.#pause.end();
  }

  async #upload(entries: readonly UploadEntry[]): Promise<void> {
    const owner = await this.#driver.account();
    const target = { engine: this.#engine.address, container: this.container, owner, signal: this.#signal };
    await this.#engine.pastStaleMounts(() => upload(target, entries));
  }

  async shell(script: string, { input, output }: Redirection) {
    if (input) await this.#upload([{ name: INPUT_FILE, source: input }]);
    const whole = input ? `(${script}) <${INPUT_FILE}; code=$?; rm -f ${INPUT_FILE}; exit $code` : script;
    const file = output === undefined ? undefined : fs.openSync(output, "w", 0o600);
    let stderr = "";
    const write = (chunk: Buffer, stream: number) => {
      if (stream === STDERR) stderr = (stderr + chunk.toString()).slice(-4096);
      else if (file !== undefined) fs.writeFileSync(file, chunk);
    };
    try {
      return { code: (await this.#driver.exec(["/bin/sh", "-c", whole], write, this.#signal)) ?? null, stderr };
    } finally {
      if (file !== undefined) fs.closeSync(file);
    }
  }

  async create({ container }: Recipe): Promise<void> {
    if (container && (await this.#pause.condition()) === "missing")
      await followRecipe(this.#engine, this.container, container);
  }

  async setAside(folder: string): Promise<void> {
    const response = await this.#download(`${NODE_FOLDER}/data`);
    if (!response) return;
    const target = join(folder, "data.tar");
    makeParent(target);
    await pipeline(response, fs.createWriteStream(`${target}.part`, { mode: 0o600, flush: true }));
    fs.renameSync(`${target}.part`, target);
    // The API cannot delete, but an entry of another kind replaces what has its name.
    await this.#upload([{ name: "data" }, { name: "data", isFolder: true }]);
  }

  async fill(folder: string): Promise<void> {
    const files = filesUnder(folder).map((path) => ({ name: `${DATA_PATH}/${path}`, source: join(folder, path) }));
    const folders = new Set<string>();
    for (const { name } of files) {
      for (let parent = posix.dirname(name); parent !== "."; parent = posix.dirname(parent)) folders.add(parent);
    }
    await this.#upload([...[...folders].sort().map((name) => ({ name, isFolder: true })), ...files]);
  }
}
