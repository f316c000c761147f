import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import type { ContainerInspectInfo, ExecInspectInfo } from "dockerode";
import type { ContainerLocation, EngineAddress, NodeHandle } from "../../model/locations.js";
import { listeningTest } from "../../node-config/command.js";
import { DATA_PATH } from "../../node-config/paths.js";
import { type Account, writePrivateFile } from "../../os/files.js";
import { FabricXError } from "../../util/errors.js";
import { type DiskUse, measureInside } from "../contract/disk-use.js";
import {
  type FileSize,
  type Installation,
  type InstalledFiles,
  type LogOptions,
  NODE_FOLDER,
  type NodeDriver,
  type Refill,
  type Repair,
  STOP_TIMEOUT_SECONDS,
} from "../contract/driver.js";
import { listInside } from "../contract/inside.js";
import type { CommandStream } from "../contract/node-shell.js";
import { packFiles, unpackFiles } from "./archive.js";
import { Engine, jsonBody } from "./engine.js";
import { type FrameWriter, readFrames } from "./frames.js";
import { readFromVolume, runBeside } from "./volume.js";

/** Joins stdin and stdout to the port in `$0`. It ends with stdin, and leaves no child behind. */
const RELAY = 'exec 3<>"/dev/tcp/127.0.0.1/$0" || exit; cat <&3 & cat >&3; kill $!; wait';
/**
 * The engine's own kill would count as a stop, and its restart would undo one. From inside, the first process takes only
 * signals that it handles, and an init passes them on. At this one a Go program logs where it stands, and exits.
 */
const ABORT = ["/bin/bash", "-c", "kill -QUIT 1; kill -CONT 1"];

/** A node as a container that Pulumi's Docker provider made. This fills its volume, starts it and stops it. */
export class ContainerDriver implements NodeDriver {
  readonly pollMs = 150;
  readonly #engine: Engine;
  readonly #path: string;
  #wasStartedHere = false;

  constructor(
    private readonly node: Pick<NodeHandle, "port">,
    private readonly container: string,
    engine: EngineAddress,
  ) {
    this.#engine = Engine.at(engine);
    this.#path = `/containers/${encodeURIComponent(container)}`;
  }

  get hostName(): string {
    return this.container;
  }

  get dataPlace(): string {
    return `volume ${this.container}`;
  }

  #inspect(): Promise<ContainerInspectInfo | undefined> {
    return this.#engine.get<ContainerInspectInfo>(`${this.#path}/json`);
  }

  #missing(): FabricXError {
    return new FabricXError(
      `Container ${this.container} is gone. Run "pulumi up --refresh" or "fabricx up" to make it again.`,
    );
  }

  async #read(path: string): Promise<Record<string, Buffer>> {
    const archive = await this.#engine.bytes("GET", `${this.#path}/archive`, { query: { path } });
    return archive ? unpackFiles(archive) : {};
  }

  /** The user that the node runs as. */
  async account(): Promise<Account> {
    const user = (await this.#inspect())?.Config.User;
    if (user === undefined) throw this.#missing();
    const [name = "", group = ""] = user.split(":");
    if (/^\d*$/.test(name)) return { uid: Number(name), gid: Number(group) || 0 };
    const lines = (await this.#read("/etc/passwd")).passwd?.toString().split("\n") ?? [];
    const fields = lines.map((line) => line.split(":")).find(([known]) => known === name);
    if (!fields) throw new FabricXError(`The image of ${this.container} has no user "${name}". Use an image that has.`);
    return { uid: Number(fields[2]), gid: Number(fields[3]) };
  }

  async state(): ReturnType<NodeDriver["state"]> {
    const inspection = await this.#inspect();
    if (!inspection) return "missing";
    const { Running, Restarting, Paused } = inspection.State;
    // The restart policy would otherwise hide a node that dies at start.
    const hasDied = this.#wasStartedHere && inspection.RestartCount > 0;
    return Running && !Restarting && !Paused && !hasDied ? "running" : "stopped";
  }

  async runId(): Promise<string | undefined> {
    const { Running, Restarting, Paused, StartedAt } = (await this.#inspect())?.State ?? {};
    return Running && !Restarting && !Paused ? StartedAt : undefined;
  }

  async abort(runId: string): Promise<void> {
    if ((await this.runId()) === runId) await this.exec(ABORT);
  }

  /** Asked from inside, because most ports are not published and Docker's proxy accepts for a closed one. */
  async isListening(): Promise<boolean> {
    return (await this.exec(listeningTest(this.node.port)).catch(() => undefined)) === 0;
  }

  async #makeExec(settings: object): Promise<string> {
    const made = await this.#engine.bytes("POST", `${this.#path}/exec`, jsonBody({ ...settings, AttachStdout: true }));
    if (!made) throw this.#missing();
    return `/exec/${(JSON.parse(made.toString()) as { Id: string }).Id}`;
  }

  /** Carries a connection to the node's port, published or not, until it is closed. */
  async forward(socket: Duplex): Promise<void> {
    const path = await this.#makeExec({ Cmd: ["/bin/bash", "-c", RELAY, String(this.node.port)], AttachStdin: true });
    const stream = await this.#engine.hijack(`${path}/start`, jsonBody({}));
    if (socket.destroyed) stream.end();
    else socket.once("close", () => stream.end()).pipe(stream);
    await readFrames(stream, (chunk) => socket.write(chunk));
  }

  /** Starts a command that reads its standard input, and that ends with it. */
  async openCommand(command: readonly string[], write: FrameWriter): Promise<CommandStream> {
    const path = await this.#makeExec({ Cmd: command, AttachStdin: true, AttachStderr: true });
    const stream = await this.#engine.hijack(`${path}/start`, jsonBody({}));
    return {
      send: (chunk) =>
        new Promise((resolve, reject) => stream.write(chunk, (error) => (error ? reject(error) : resolve()))),
      closed: readFrames(stream, write).catch(() => {}),
      close: () => void stream.destroy(),
      hold: (isHeld) => void (isHeld ? stream.ref() : stream.unref()),
    };
  }

  /** Runs a command in the container and gives its exit code. With a signal it has no time limit, and stderr is read too. */
  async exec(
    command: readonly string[],
    write: FrameWriter = () => {},
    signal?: AbortSignal,
  ): Promise<number | undefined> {
    const path = await this.#makeExec({ Cmd: command, AttachStderr: signal !== undefined });
    await readFrames((await this.#engine.open("POST", `${path}/start`, { ...jsonBody({}), signal })) ?? [], write);
    return (await this.#engine.get<ExecInspectInfo>(`${path}/json`))?.ExitCode ?? undefined;
  }

  async install({ files, stamp }: Omit<Installation, "command">): Promise<void> {
    const entries = Object.entries(files).map(([name, content]): [string, Buffer] => [`config/${name}`, content]);
    const all = { "data/stamp.json": Buffer.from(stamp), ...Object.fromEntries(entries) };
    const body = await packFiles(all, await this.account());
    const written = await this.#engine.bytes("PUT", `${this.#path}/archive`, { query: { path: NODE_FOLDER }, body });
    if (!written) throw this.#missing();
  }

  async installedFiles(): Promise<InstalledFiles> {
    const files = Object.entries(await this.#read(`${NODE_FOLDER}/config`));
    return Object.fromEntries(files.map(([name, content]) => [name.replace(/^config\//, ""), content]));
  }

  async stamp(): Promise<Buffer | undefined> {
    return (await this.#read(`${NODE_FOLDER}/data/stamp.json`))["stamp.json"];
  }

  async start(): Promise<void> {
    // One that is paused, or between restarts, cannot be started as it is.
    await this.stop();
    if (!(await this.#engine.bytes("POST", `${this.#path}/start`))) throw this.#missing();
    this.#wasStartedHere = true;
  }

  async stop(): Promise<void> {
    await this.#engine.bytes("POST", `${this.#path}/stop`, { query: { t: STOP_TIMEOUT_SECONDS } });
  }

  remove(): Promise<void> {
    return this.stop();
  }

  async logs({ lines, follow }: LogOptions, write: (chunk: Buffer) => void): Promise<void> {
    const query = { stdout: true, stderr: true, tail: lines, follow: follow !== undefined };
    const response = await this.#engine.open("GET", `${this.#path}/logs`, { query, signal: follow });
    if (!response) throw this.#missing();
    await readFrames(response, (chunk) => write(chunk)).catch((error: unknown) => {
      if (!follow?.aborted) throw error;
    });
  }

  diskUse(): Promise<DiskUse> {
    return measureInside((command, write) => this.exec(command, write));
  }

  listFiles(folder: string): Promise<FileSize[]> {
    return listInside((command, write) => this.exec(command, write), folder);
  }

  readonly repair: Repair = {
    isCrashing: async () => (await this.#inspect())?.State.Restarting ?? false,
    run: async (script) => {
      const code = await runBeside(this.#engine, { container: this.container, access: "rw" }, script);
      if (code !== 0) throw new FabricXError(`${this.dataPlace} could not be repaired (exit code ${code}).`);
    },
  };

  /** The config is in the volume too, so the program dies at every start. */
  readonly refill: Refill = {
    isDue: async () =>
      (await this.repair.isCrashing()) &&
      !(await this.stamp()) &&
      Object.keys(await this.installedFiles()).length === 0,
    finish: (installation) => this.install(installation),
  };

  async readChains<T>(sibling: NodeHandle<ContainerLocation>, read: (chainsFolder: string) => T): Promise<T> {
    const source = { volume: this.container, like: sibling.location.container };
    const files = await readFromVolume(this.#engine, source, `${DATA_PATH}/chains`);
    const copy = mkdtempSync(join(tmpdir(), "fabricx-chains-"));
    try {
      for (const [path, content] of Object.entries(files)) {
        if (/^chains\/\w[\w.-]*\/blockfile_\d+$/.test(path)) writePrivateFile(join(copy, path), content);
      }
      return read(join(copy, "chains"));
    } finally {
      rmSync(copy, { recursive: true });
    }
  }
}
