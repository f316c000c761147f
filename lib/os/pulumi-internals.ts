import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { homedir, hostname } from "node:os";
import { join } from "node:path";
import { FabricXError } from "../util/errors.js";
import { listIfPresent, readIfPresent, writePrivateFile } from "./files.js";
import { askPs, identify } from "./process-identity.js";

// What Pulumi's CLI and engine do, and do not promise to. components/pulumi-internals.ts has the same for its SDK, which
// lib/ may not load. tests/integration/pulumi/internals.test.mjs holds each of these against the real CLI.

/** What a provider is given in a preview for a value that is not known yet. */
export const UNKNOWN = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";

const WHOAMI_TIMEOUT_MS = 30_000;

export function isKnown(value: unknown): boolean {
  return !JSON.stringify(value ?? null).includes(UNKNOWN);
}

/** In a provider's process: where the engine that started it listens. The engine puts its flags before that. */
export function engineAddress(argv = process.argv): { host: string; port: number } | undefined {
  const [, host, port] = /^(.+):(\d+)$/.exec(argv.slice(2).at(-1) ?? "") ?? [];
  return host === undefined ? undefined : { host, port: Number(port) };
}

/** Whether this process is Pulumi's. After a restart, a dead run's pid may belong to another program. */
export function isPulumiProcess(pid: number): boolean {
  if (!identify(pid)) return false;
  return (readIfPresent(`/proc/${pid}/comm`) ?? askPs(pid, "comm")).includes("pulumi");
}

/** The processes that hold a stack's lock, from the message with which the CLI refuses to run. */
export function lockHoldersIn(message: string): { host: string; pid: number }[] {
  const found = message.matchAll(/created by .*?@(\S+) \(pid (\d+)\)/g);
  return [...found].map(([, host, pid]) => ({ host: host!, pid: Number(pid) }));
}

/** The live run of this machine that holds a stack's lock in a `file://` back end. */
export function localLockHolder(backend: string, project: string, stack: string): number | undefined {
  const locks = join(backend, ".pulumi/locks/organization", project, stack);
  return listIfPresent(locks)
    .filter((name) => name.endsWith(".json"))
    .map((name) => JSON.parse(readIfPresent(join(locks, name))?.toString() || "{}") as Lock)
    .find((lock) => lock.hostname === hostname() && isPulumiProcess(lock.pid ?? 0))?.pid;
}

interface Lock {
  readonly pid?: number;
  readonly hostname?: string;
}

/** Where a `file://` back end keeps a stack's state, when it is not compressed. */
export function statePathIn(backend: string, project: string, stack: string): string {
  return join(backend, ".pulumi/stacks", project, `${stack}.json`);
}

/** Puts a state file into a `file://` back end, which may be new. */
export function writeStateFile(backend: string, path: string, content: Buffer): void {
  const layout = join(backend, ".pulumi/meta.yaml");
  if (!fs.existsSync(layout)) writePrivateFile(layout, "version: 1\n");
  // It holds the old content's checksum.
  fs.rmSync(`${path}.attrs`, { force: true });
  writePrivateFile(path, content);
}

/** A `file://` back end rewrites these in place. A kill can leave one empty, and then its file cannot be read at all. */
export function removeEmptyAttributes(backend: string): void {
  const sweep = (parent: string) => {
    for (const entry of fs.existsSync(parent) ? fs.readdirSync(parent, { withFileTypes: true }) : []) {
      const path = join(parent, entry.name);
      if (entry.isDirectory() && entry.name !== "backups") sweep(path);
      else if (path.endsWith(".attrs") && fs.statSync(path, { throwIfNoEntry: false })?.size === 0)
        fs.rmSync(path, { force: true });
    }
  };
  sweep(join(backend, ".pulumi"));
}

/** Only the CLI can open the file once it has encrypted it, which it can from 3.258 on. */
function askForBackend(path: string, env: NodeJS.ProcessEnv): string {
  const { status, stdout } = spawnSync("pulumi", ["whoami", "--json", "--non-interactive"], {
    env,
    encoding: "utf8",
    timeout: WHOAMI_TIMEOUT_MS,
  });
  if (status === 0) return (JSON.parse(stdout) as { url: string }).url;
  throw new FabricXError(
    `${path} is encrypted and "pulumi whoami" failed, so a backup could not find Pulumi's state. Set PULUMI_BACKEND_URL.`,
  );
}

/** The back end of the last `pulumi login`. */
export function loggedInBackend(env: NodeJS.ProcessEnv): string | undefined {
  const path = join(env.PULUMI_CREDENTIALS_PATH || env.PULUMI_HOME || join(homedir(), ".pulumi"), "credentials.json");
  const credentials = JSON.parse(readIfPresent(path)?.toString() ?? "{}") as { current?: string };
  return "$pulumiSecureStore" in credentials ? askForBackend(path, env) : credentials.current;
}

export function isLockError(text: string): boolean {
  return /the stack is currently locked/.test(text);
}

/** Pulumi Cloud's way to say the same. It names no process. */
export function isConflictError(text: string): boolean {
  return /Another update is currently in progress/.test(text);
}
