import * as fs from "node:fs";
import { homedir, tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";

function userFolder(override: string | undefined, xdg: string | undefined, linux: string, macOS: string): string {
  if (override) return resolve(override);
  return join(xdg || join(homedir(), process.platform === "darwin" ? macOS : linux), "fabricx");
}

/** Holds node data, manifests and the default Pulumi state. */
export function homeFolder(): string {
  return userFolder(process.env.FABRICX_HOME, process.env.XDG_DATA_HOME, ".local/share", "Library/Application Support");
}

/** Caches the programs that this library builds or downloads. */
export function toolsFolder(): string {
  return userFolder(process.env.FABRICX_TOOLS, process.env.XDG_CACHE_HOME, ".cache", "Library/Caches");
}

export function networksFolder(home = homeFolder()): string {
  return join(home, "networks");
}

export function networkFolder(network: string, home = homeFolder()): string {
  return join(networksFolder(home), network);
}

/** The folder that holds this package's package.json. */
export const packageFolder = resolve(__dirname, "../../..");

/** Whether every account may pass through to it. */
export function isOpenToAll(folder: string): boolean {
  const parent = dirname(folder);
  return (fs.statSync(folder).mode & 0o001) !== 0 && (parent === folder || isOpenToAll(parent));
}

/** Every account can reach it, and it outlasts a reboot. */
export function sharedFolder(): string {
  return fs.existsSync("/var/tmp") ? "/var/tmp" : tmpdir();
}

/** It is outside the network's folder, so `destroy` takes neither a generated password nor data set aside. */
export function backupsFolder(network: string, home = homeFolder()): string {
  return join(home, "backups", network);
}

/** A backup, a restore and their like hold this lock. */
export const lockFolder = ({ home, network }: { readonly home: string; readonly network: string }) =>
  join(backupsFolder(network, home), "lock");
