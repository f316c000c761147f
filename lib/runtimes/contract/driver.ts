import type { NodeHandle } from "../../model/locations.js";
import type { NodeCommand } from "../../node-config/command.js";
import type { DiskUse } from "./disk-use.js";

/** Files by their path under the node's `config` folder. */
export type InstalledFiles = Readonly<Record<string, Buffer>>;

export const isCertificateFile = (path: string) => path.endsWith("/cert.pem");

export interface Installation {
  readonly command: NodeCommand;
  readonly files: InstalledFiles;
  /** Written beside the node's data, to say whose it is. */
  readonly stamp: string;
}

export interface StartOptions {
  /** Called just before the program starts, where the node's folder is on this machine. */
  readonly prepareFolder?: (nodeFolder: string) => void;
}

export interface LogOptions {
  readonly lines: number;
  /** Keep writing until this is aborted. */
  readonly follow?: AbortSignal;
}

export interface FileSize {
  readonly name: string;
  readonly size: number;
}

/** What a runtime can do with one node. It knows nothing of Fabric-X. Every step can be repeated. */
export interface NodeDriver {
  /** Where its data is, in a message's words. */
  readonly dataPlace: string;
  /** The name of its container or workload, by which other nodes know it. */
  readonly hostName?: string;
  /** How often to ask whether it listens. */
  readonly pollMs: number;
  state(): Promise<"running" | "stopped" | "missing">;
  /** Differs between any two runs of the node's program. It is `undefined` while none runs. */
  runId(): Promise<string | undefined>;
  /** Ends that run at once, for the platform or the supervisor to begin another. A node that was stopped stays so. */
  abort(runId: string): Promise<void>;
  /** Whether the node has opened its port. */
  isListening(): Promise<boolean>;
  /** The node must be stopped. */
  install(installation: Installation): Promise<void>;
  /** Under `forCertificates`, other files may be left out: they take more time to read, or more rights. */
  installedFiles(options?: { readonly forCertificates?: boolean }): Promise<InstalledFiles>;
  stamp(): Promise<Buffer | undefined>;
  start(options?: StartOptions): Promise<void>;
  /**
   * Of a runtime that starts nodes in its own time: waits until the node listens, or says what it did instead.
   * It throws when the node never ran, so that there is no log to show.
   */
  follow?(listenTimeoutMs: number): Promise<string | undefined>;
  stop(): Promise<void>;
  /** Stops the node, and deletes what the runtime's own resources do not. */
  remove(): Promise<void>;
  logs(options: LogOptions, write: (chunk: Buffer) => void): Promise<void>;
  /** A container or a pod must be running. */
  diskUse(): Promise<DiskUse>;
  /** The files of a folder below the node's own, in the order of their names. A container or a pod must be running. */
  listFiles(folder: string): Promise<FileSize[]>;
  /** Of a runtime that runs nothing of ours as a node starts. */
  readonly repair?: Repair;
  /** Of a runtime that would else start a batcher or a database on an empty volume, with nobody asked. */
  readonly hold?: Hold;
  /** Of a runtime on which a node that has lost everything cannot start. */
  readonly refill?: Refill;
  /**
   * Calls `read` with a folder of this machine that holds the node's block files, whether or not the node exists.
   * `sibling` is a node of the same site that does. Only runtimes that run the development orderer have it.
   */
  readChains?<T>(sibling: NodeHandle, read: (chainsFolder: string) => T): Promise<T>;
}

export interface Repair {
  /** Whether the node has died, and waits to be started again. */
  isCrashing(): Promise<boolean>;
  /** Runs bash in the folder of a node that does not run. */
  run(script: string): Promise<void>;
}

/** A held node counts as running, so its files are within reach, but its program has not been started. */
export interface Hold {
  isHeld(): Promise<boolean>;
  /** Deletes what an unfinished filling has left. It does nothing to a node that is not held. */
  emptyStore(): Promise<void>;
  release(): Promise<void>;
}

export interface Refill {
  /** Whether the node should run, and finds its data gone. A disk that may only be unmounted does not count. */
  isDue(): Promise<boolean>;
  /** Gives the node its files again. It then starts as it would after a crash. */
  finish(installation: Omit<Installation, "command">): Promise<void>;
}

export const STOP_TIMEOUT_SECONDS = 30;
/** A container's working directory, which holds `config` and `data`. */
export const NODE_FOLDER = "/node";

/** The network that a node's data must belong to. */
export interface NetworkIdentity {
  readonly network: string;
  readonly genesisHash: string;
}
