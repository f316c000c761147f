import { rmSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { digestOf } from "../util/digest.js";
import { FabricXError } from "../util/errors.js";
import { unitWord } from "../util/quoting.js";
import { crontabLine, type HostEntry, rewriteCrontab } from "./crontab.js";
import { readVersioned, toJson, writeIfChanged } from "./files.js";
import { launcherScript } from "./launcher.js";
import { findOnPath } from "./programs/find.js";
import { canUseSystemd, hasUnit, isRoot, removeUnits, systemctl, writeUnits } from "./systemd.js";

const FORMAT = 1;

const recordPath = (folder: string) => join(folder, "boot.json");
const readRecord = (folder: string) =>
  readVersioned<{ format: number; by: "systemd" | "cron" }>(recordPath(folder), FORMAT);

export const bootEntryName = (folder: string) => `fabricx-${basename(folder)}-boot-${digestOf(folder).slice(0, 8)}`;

function entryOf(folder: string): HostEntry {
  return { name: bootEntryName(folder), launcher: join(folder, "boot.sh"), log: join(folder, "supervisor.log") };
}

export function bootUnit({ launcher }: HostEntry): string {
  return `[Unit]
Description=Nodes of a Fabric-X network
Wants=network-online.target
After=network-online.target

[Service]
Type=oneshot
# The nodes outlive the command, and one that fails to start must not take the others with it.
RemainAfterExit=true
# Or one node that runs out of memory would have systemd end them all.
OOMPolicy=continue
ExecStart=-/bin/sh ${unitWord(launcher)}

[Install]
WantedBy=${isRoot() ? "multi-user" : "default"}.target
`;
}

export const hasBootEntry = (folder: string) => readRecord(folder) !== undefined;

export const canBoot = () => canUseSystemd() || findOnPath("crontab") !== undefined;

export function refuseIfNothingBoots(): void {
  if (canBoot()) return;
  throw new FabricXError(
    'runtime.startAtBoot needs systemd or cron. Install cron, or on systemd run "loginctl enable-linger".',
  );
}

/** It names this package's folder, so it is written again when that may have moved. */
export function writeBootLauncher(folder: string): void {
  const script = launcherScript(resolve(folder, "../.."), "resume", "--network", basename(folder));
  writeIfChanged(entryOf(folder).launcher, script);
}

/** Has this machine run `fabricx resume` for the network in this folder when it starts. */
export async function installBootEntry(folder: string): Promise<void> {
  const entry = entryOf(folder);
  const by = readRecord(folder)?.by ?? (canUseSystemd() ? "systemd" : "cron");
  writeBootLauncher(folder);
  if (by === "cron") await rewriteCrontab(entry.name, crontabLine("@reboot", entry));
  else {
    await writeUnits({ [`${entry.name}.service`]: bootUnit(entry) });
    await systemctl("enable", `${entry.name}.service`);
  }
  writeIfChanged(recordPath(folder), toJson({ format: FORMAT, by }));
}

export async function removeBootEntry(folder: string): Promise<void> {
  const { name, launcher } = entryOf(folder);
  const by = readRecord(folder)?.by;
  if (by === "cron") await rewriteCrontab(name);
  if (by === "systemd" && hasUnit(`${name}.service`)) {
    // Without --now, which would end the nodes that the unit started.
    await systemctl("disable", `${name}.service`);
    await removeUnits(`${name}.service`);
  }
  for (const path of [launcher, recordPath(folder)]) rmSync(path, { force: true });
}
