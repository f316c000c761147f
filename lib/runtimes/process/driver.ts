import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { dirname, join, relative } from "node:path";
import { NO_PORT, type NodeHandle } from "../../model/locations.js";
import type { NodeCommand } from "../../node-config/command.js";
import { DATA_PATH } from "../../node-config/paths.js";
import {
  listIfPresent,
  readIfPresent,
  readVersioned,
  toJson,
  writeIfChanged,
  writePrivateFile,
} from "../../os/files.js";
import { withLock } from "../../os/lock.js";
import { identify, isAlive, type ProcessIdentity, signalIfAlive } from "../../os/process-identity.js";
import { requireProgram } from "../../os/programs/find.js";
import { acceptsConnections, whyCannotListen } from "../../os/sockets.js";
import { expected, FabricXError } from "../../util/errors.js";
import { pollUntil } from "../../util/wait.js";
import { type DiskUse, measureFolder } from "../contract/disk-use.js";
import {
  type FileSize,
  type Installation,
  type InstalledFiles,
  isCertificateFile,
  type LogOptions,
  type NodeDriver,
  type Refill,
  type StartOptions,
  STOP_TIMEOUT_SECONDS,
} from "../contract/driver.js";
import { inodeOf, mayAwaitDisk } from "./data-folder.js";
import { accountFor, launchArguments } from "./launch.js";
import { openLog, readLog } from "./log.js";
import { orphansOf } from "./orphans.js";
import { programName } from "./releases.js";

const FORMAT = 1;
/** An empty file that is there from a good start until a stop, and so through a crash or a reboot. */
const WANTED_FILE = "keep-running";
const START_LOCK_MS = 30_000;
/** The shell becomes the node only after its pid is on disk, so no kill can leave a node that nobody knows of. */
const RUN_WHEN_RECORDED = 'read -r _ && exec "$@" </dev/null';

export interface LaunchRecord extends NodeCommand {
  readonly format: number;
  /** Kept so that `start` runs the same program whatever its PATH. */
  readonly path: string;
}

interface ProcessRecord extends ProcessIdentity {
  readonly format: number;
  /** Of the data folder that this run found. */
  readonly dataInode?: number;
}

interface ProcessStartOptions extends StartOptions {
  /** A stop that comes at the same time wins. */
  readonly ifWanted?: boolean;
}

/** A node as a process of this machine, with everything it owns in one folder. */
export class ProcessDriver implements NodeDriver {
  readonly pollMs = 40;

  constructor(
    private readonly node: Pick<NodeHandle, "name" | "port" | "listenAddress">,
    private readonly folder: string,
  ) {}

  #path(...parts: string[]): string {
    return join(this.folder, ...parts);
  }

  get dataPlace(): string {
    return this.#path("data");
  }

  launchRecord(): LaunchRecord | undefined {
    return readVersioned<LaunchRecord>(this.#path("launch.json"), FORMAT);
  }

  #lastProcess(): ProcessRecord | undefined {
    return readVersioned<ProcessRecord>(this.#path("process.json"), FORMAT);
  }

  liveProcess(): ProcessIdentity | undefined {
    const record = this.#lastProcess();
    return record && isAlive(record) ? record : undefined;
  }

  /** Looking at every process is slow, so it is done only when something holds the node's port. */
  async orphans(): Promise<ProcessIdentity[]> {
    const isTaken = this.node.port !== NO_PORT && !this.liveProcess() && (await this.isListening());
    return isTaken ? orphansOf(this.#path("node.log")) : [];
  }

  /** Whether the node should be running. */
  isWanted(): boolean {
    return fs.existsSync(this.#path(WANTED_FILE));
  }

  markWanted(): void {
    writeIfChanged(this.#path(WANTED_FILE), "");
  }

  state(): ReturnType<NodeDriver["state"]> {
    return Promise.resolve(this.liveProcess() ? "running" : this.launchRecord() ? "stopped" : "missing");
  }

  runId(): Promise<string | undefined> {
    const live = this.liveProcess();
    return Promise.resolve(live && JSON.stringify(live));
  }

  async abort(runId: string): Promise<void> {
    const live = this.liveProcess();
    if (live && (await this.runId()) === runId) signalIfAlive(live, "SIGKILL", -live.pid);
  }

  isListening(): Promise<boolean> {
    if (this.node.port === NO_PORT) return Promise.resolve(this.liveProcess() !== undefined);
    return acceptsConnections(this.node.listenAddress, this.node.port);
  }

  install({ command, files, stamp }: Installation): Promise<void> {
    // A database must stay with the Postgres release that made it.
    const earlier = command.program === "postgres" ? this.launchRecord()?.path : undefined;
    const path = earlier && fs.existsSync(earlier) ? earlier : requireProgram(programName(command));
    this.#writeFiles({ command, files, stamp });
    writePrivateFile(this.#path("launch.json"), toJson({ format: FORMAT, ...command, path }));
    return Promise.resolve();
  }

  #writeFiles({ command, files, stamp }: Installation): void {
    const account = accountFor(command.program);
    fs.mkdirSync(this.#path("data"), { recursive: true, mode: 0o700 });
    writeIfChanged(this.#path("data", "stamp.json"), stamp);

    const draft = this.#path("config.new");
    fs.rmSync(draft, { recursive: true, force: true });
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(dirname(join(draft, name)), { recursive: true, mode: 0o700 });
      fs.writeFileSync(join(draft, name), content, { mode: 0o600 });
    }
    if (account) {
      const inside = fs.readdirSync(draft, { recursive: true, encoding: "utf8" }).map((name) => join(draft, name));
      for (const owned of [...inside, draft, this.#path("data")]) fs.lchownSync(owned, account.uid, account.gid);
      fs.chmodSync(this.folder, 0o711);
    }
    fs.rmSync(this.#path("config"), { recursive: true, force: true });
    fs.renameSync(draft, this.#path("config"));
  }

  readonly refill: Refill = {
    isDue: async () =>
      this.isWanted() &&
      !(await this.stamp()) &&
      (await this.state()) === "stopped" &&
      !mayAwaitDisk(this.dataPlace, this.#lastProcess()?.dataInode),
    finish: ({ files, stamp }) => {
      this.#writeFiles({ command: expected(this.launchRecord(), `the command of ${this.node.name}`), files, stamp });
      return Promise.resolve();
    },
  };

  installedFiles({ forCertificates = false } = {}): Promise<InstalledFiles> {
    const root = this.#path("config");
    const entries = fs.existsSync(root) ? fs.readdirSync(root, { recursive: true, encoding: "utf8" }) : [];
    const wanted = forCertificates ? entries.filter(isCertificateFile) : entries;
    const paths = wanted.map((entry) => join(root, entry)).filter((path) => fs.lstatSync(path).isFile());
    return Promise.resolve(Object.fromEntries(paths.map((path) => [relative(root, path), fs.readFileSync(path)])));
  }

  stamp(): Promise<Buffer | undefined> {
    return Promise.resolve(readIfPresent(this.#path("data", "stamp.json")));
  }

  async start(options: ProcessStartOptions = {}): Promise<void> {
    const { name } = this.node;
    const launch = this.launchRecord();
    if (!launch) throw new FabricXError(`${name} has no files in ${this.folder}. Run "up" to make them again.`);
    await withLock(this.#path("starting"), `start of ${name}`, () => this.#spawn(launch, options), START_LOCK_MS);
  }

  async #spawn(launch: LaunchRecord, { ifWanted, prepareFolder }: ProcessStartOptions): Promise<void> {
    const { name, listenAddress, port } = this.node;
    const blocked = await whyCannotListen(listenAddress, port);
    if (this.liveProcess()) return;
    if (blocked) throw new FabricXError(`${name} cannot start: port ${port} ${blocked}. Free the port and try again.`);

    prepareFolder?.(this.folder);
    const path = fs.existsSync(launch.path) ? launch.path : requireProgram(programName(launch));
    const { argv, env, account } = launchArguments(launch, path, this.folder);
    const log = openLog(this.#path("node.log"));
    const descriptors = account ? [log, log, fs.openSync(this.folder, "r")] : [log, log];
    try {
      const child = spawn("/bin/sh", ["-c", RUN_WHEN_RECORDED, name, ...argv], {
        cwd: this.folder,
        env,
        detached: true,
        ...account,
        stdio: ["pipe", ...descriptors],
      });
      await once(child, "spawn");
      child.unref();
      try {
        const record = { format: FORMAT, ...identify(child.pid!), dataInode: inodeOf(this.dataPlace) };
        writePrivateFile(this.#path("process.json"), toJson(record));
        // A stop takes the mark away before it reads the pid, so one of the two sees the other.
        if (!ifWanted || this.isWanted()) child.stdin!.write("\n");
      } finally {
        child.stdin!.on("error", () => {}).end();
      }
    } finally {
      new Set(descriptors).forEach((descriptor) => fs.closeSync(descriptor));
    }
  }

  async stop(): Promise<void> {
    fs.rmSync(this.#path(WANTED_FILE), { force: true });
    const live = this.liveProcess();
    if (!live) return this.#killOrphans();
    const hasEnded = (seconds: number) => pollUntil(() => !isAlive(live), seconds * 1000);
    // The whole group, so that an initdb under way ends too. A paused process must wake to act on it.
    signalIfAlive(live, this.launchRecord()?.stopSignal ?? "SIGTERM", -live.pid);
    signalIfAlive(live, "SIGCONT", -live.pid);
    if (await hasEnded(STOP_TIMEOUT_SECONDS)) return;
    signalIfAlive(live, "SIGKILL", -live.pid);
    if (!(await hasEnded(10))) throw new FabricXError(`${this.node.name} (pid ${live.pid}) survived SIGKILL.`);
  }

  /** Their data is gone, so they have nothing to close. */
  async #killOrphans(): Promise<void> {
    const orphans = await this.orphans();
    for (const orphan of orphans) signalIfAlive(orphan, "SIGKILL");
    await pollUntil(() => !orphans.some(isAlive), 10_000);
  }

  async remove(): Promise<void> {
    await this.stop();
    await fs.promises.rm(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  logs(options: LogOptions, write: (chunk: Buffer) => void): Promise<void> {
    return readLog(this.#path("node.log"), options, write);
  }

  diskUse(): Promise<DiskUse> {
    return measureFolder(this.dataPlace);
  }

  listFiles(folder: string): Promise<FileSize[]> {
    const files = listIfPresent(this.#path(folder)).flatMap((name) => {
      // A node may remove a file at any moment.
      const found = fs.statSync(this.#path(folder, name), { throwIfNoEntry: false });
      return found ? [{ name, size: found.size }] : [];
    });
    return Promise.resolve(files);
  }

  readChains<T>(_sibling: NodeHandle, read: (chainsFolder: string) => T): Promise<T> {
    return Promise.resolve(read(this.#path(DATA_PATH, "chains")));
  }
}
