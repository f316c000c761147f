import * as fs from "node:fs";
import { homedir, hostname } from "node:os";
import { join, resolve } from "node:path";
import { unescape } from "node:querystring";
import { gunzipSync, gzipSync } from "node:zlib";
import { readOwnership } from "../manifest/ownership.js";
import type { Network } from "../manifest/store.js";
import { listIfPresent, readIfPresent, writePrivateFile } from "../system/files.js";
import { identify } from "../system/process-identity.js";
import type { PlacedJob, StackReference } from "./job.js";
import { BusyError } from "../system/lock.js";

/** What a backup holds for Pulumi, by file name. */
export const PULUMI_FILES = {
  state: "state.json",
  /** Only the one that `fabricx` made. */
  passphrase: "passphrase",
  /** The stack file as Pulumi has it, with the salt of its secrets. */
  settings: "settings.yaml",
  /** The stack file as its author wrote it. */
  source: "stack.yaml",
} as const;

export const defaultStateFolder = (home: string) => join(home, "state");
export const workFolderIn = (home: string, stack: string) => join(home, "stacks", stack);

/** The folder of the back end in force, when it is a `file://` one. */
export function currentStateFolder({ PULUMI_BACKEND_URL, PULUMI_HOME } = process.env): string | undefined {
  const login = () => readIfPresent(join(PULUMI_HOME ?? join(homedir(), ".pulumi"), "credentials.json"))?.toString();
  const url = PULUMI_BACKEND_URL || (JSON.parse(login() ?? "{}") as { current?: string }).current;
  const path = /^file:\/\/([^?]*)/.exec(url ?? "")?.[1];
  return path === undefined ? undefined : resolve(unescape(path).replace(/^~/, homedir()));
}

/** The state file of one stack in a `file://` back end. */
export class StateFile {
  readonly path: string;

  constructor(
    private readonly folder: string,
    private readonly reference: StackReference,
  ) {
    const plain = join(folder, ".pulumi/stacks", reference.project, `${reference.stack}.json`);
    this.path = fs.existsSync(`${plain}.gz`) ? `${plain}.gz` : plain;
  }

  read(): string | undefined {
    const bytes = readIfPresent(this.path);
    return bytes && (this.path.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString();
  }

  write(text: string): void {
    const layout = join(this.folder, ".pulumi/meta.yaml");
    if (!fs.existsSync(layout)) writePrivateFile(layout, "version: 1\n");
    // It holds the old content's checksum.
    fs.rmSync(`${this.path}.attrs`, { force: true });
    writePrivateFile(this.path, this.path.endsWith(".gz") ? gzipSync(text) : text);
  }

  /** Throws while Pulumi is changing the stack from this machine, and with it the nodes. */
  refuseIfInUse(): void {
    const { project, stack } = this.reference;
    const locks = join(this.folder, ".pulumi/locks/organization", project, stack);
    for (const name of listIfPresent(locks).filter((each) => each.endsWith(".json"))) {
      const lock = JSON.parse(readIfPresent(join(locks, name))?.toString() || "{}") as {
        pid?: number;
        hostname?: string;
      };
      // After a restart, a dead run's pid may belong to another program.
      const program = readIfPresent(`/proc/${lock.pid}/comm`)?.toString() ?? "pulumi";
      if (lock.hostname === hostname() && identify(lock.pid ?? 0) && program.includes("pulumi")) {
        throw new BusyError(`Pulumi is changing stack ${stack} (pid ${lock.pid}). Try again when it has finished.`);
      }
    }
  }
}

/** A job made by `up` knows its stack. For one made from the command line, the network's folder names it. */
export function stackOf({ pulumi, home }: PlacedJob, { folder }: Network): StackReference | undefined {
  const [project, stack] = readOwnership(folder)?.stack.split("/") ?? [];
  if (pulumi || !project || !stack) return pulumi;
  const holdsState = (each?: string) =>
    each !== undefined && fs.existsSync(new StateFile(each, { project, stack }).path);
  return { project, stack, stateFolder: [defaultStateFolder(home), currentStateFolder()].find(holdsState) };
}

/** What Pulumi needs to manage the network again, as far as this machine has it. */
export function pulumiFilesOf(
  home: string,
  { manifest }: Network,
  reference: StackReference | undefined,
  warn: (text: string) => void,
): Record<string, Buffer | string> {
  if (!reference) return {};
  const { stack, stateFolder } = reference;
  const file = stateFolder === undefined ? undefined : new StateFile(stateFolder, reference);
  file?.refuseIfInUse();
  const state = file?.read();
  const isOurs = state?.includes(manifest.genesisHash);
  if (file && !isOurs)
    warn(`Pulumi's state is not in ${file.path}, so the backup lacks it. The ledger restores without it.`);
  const work = workFolderIn(home, stack);
  const source = (JSON.parse(readIfPresent(join(work, "source.json"))?.toString() ?? "{}") as { path?: string }).path;
  const files = {
    [PULUMI_FILES.state]: isOurs ? state : undefined,
    [PULUMI_FILES.passphrase]:
      source && (readIfPresent(join(work, "passphrase")) ?? readIfPresent(join(home, "passphrase"))),
    [PULUMI_FILES.settings]: readIfPresent(join(work, `Pulumi.${stack}.yaml`)),
    [PULUMI_FILES.source]: source && readIfPresent(source),
  };
  return Object.fromEntries(
    Object.entries(files).filter((entry): entry is [string, Buffer | string] => Boolean(entry[1])),
  );
}
