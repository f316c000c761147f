import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { configBlockPath, genesisPath, writeManifest } from "../../manifest/store.js";
import type { Network } from "../../model/network.js";
import { listIfPresent, readIfPresent, readVersioned, toJson, writeIfChanged } from "../../os/files.js";
import { backupsFolder } from "../../os/folders.js";
import { expected, FabricXError } from "../../util/errors.js";
import { PATHS } from "../contents.js";
import { type Job, JOB_FORMAT, readJob, writeJob } from "../job.js";
import { defaultStateFolder, PULUMI_FILES, workFolderIn } from "../pulumi-state.js";
import { currentStateFolder, StateFile } from "../state-file.js";
import type { Download } from "./download.js";
import { relocateState, type Relocation } from "./relocate.js";
import { storedResources } from "./remade.js";

// The data always comes from the backup. These records come from it only where this machine has none: those that
// it has are newer, and describe the same network.

const writeIfAbsent = (path: string, content: Buffer | string) => existsSync(path) || writeIfChanged(path, content);

/** A `file://` back end that this machine's environment names comes first, then the place that the state had. */
function stateFolderFor({ index }: Download, home: string): string | undefined {
  const had = index.pulumi?.stateFolder;
  if (had === undefined) return undefined;
  const named = process.env.PULUMI_BACKEND_URL ? currentStateFolder() : undefined;
  return named ?? (had === defaultStateFolder(index.home) ? defaultStateFolder(home) : had);
}

export function stateFileFor(backup: Download, home: string): StateFile | undefined {
  const folder = stateFolderFor(backup, home);
  return folder === undefined ? undefined : new StateFile(folder, expected(backup.index.pulumi, "the stack"));
}

export function refuseOtherState(backup: Download, home: string): void {
  const file = stateFileFor(backup, home);
  file?.refuseIfInUse();
  const state = file?.read();
  if (!state?.includes(backup.index.genesisHash) && storedResources(state).some(({ id }) => id !== undefined)) {
    throw new FabricXError(
      `Stack ${backup.index.pulumi?.stack} here manages something else (${file?.path}). Destroy it, or restore into another FABRICX_HOME.`,
    );
  }
}

export function writeNetworkFiles({ networkFolder }: Download, { folder, manifest, credentials }: Network): void {
  writeIfChanged(genesisPath(folder), readFileSync(genesisPath(networkFolder)));
  const config = manifest.consortium && readIfPresent(configBlockPath(networkFolder));
  if (config) writeIfChanged(configBlockPath(folder), config);
  writeIfAbsent(join(folder, "owner.json"), readFileSync(join(networkFolder, "owner.json")));
  writeManifest(folder, manifest, credentials);
}

export function writeJobs(backup: Download, home: string): void {
  const folder = join(backup.folder, PATHS.jobs);
  for (const name of listIfPresent(folder)) {
    const saved = expected(readVersioned<Job>(join(folder, name), JOB_FORMAT), name);
    const pulumi = saved.pulumi && { ...saved.pulumi, stateFolder: stateFolderFor(backup, home) };
    if (!readJob({ ...saved, home })) writeJob({ ...saved, home, pulumi });
  }
}

/** Puts back the state and what opens it, and gives the path of the stack file. */
export function writePulumiFiles(backup: Download, relocation: Relocation): string | undefined {
  const { network, pulumi, genesisHash } = backup.index;
  if (!pulumi) return undefined;
  const home = relocation.home.to;
  const work = workFolderIn(home, pulumi.stack);
  const saved = (name: keyof typeof PULUMI_FILES) =>
    readIfPresent(join(backup.folder, PATHS.pulumi, PULUMI_FILES[name]));
  const state = savedStateOf(backup, relocation);
  const passphrase = saved("passphrase");
  const settings = saved("settings");
  const source = saved("source");
  const file = stateFileFor(backup, home);
  const hasState = !file || (file.read()?.includes(genesisHash) ?? false);
  const write = hasState ? writeIfAbsent : writeIfChanged;

  if (passphrase) {
    writeIfAbsent(join(home, "passphrase"), passphrase);
    // Other stacks here may have been made with another one.
    if (!readIfPresent(join(home, "passphrase"))?.equals(passphrase)) write(join(work, "passphrase"), passphrase);
  }
  if (settings) write(join(work, `Pulumi.${pulumi.stack}.yaml`), settings);
  if (state && !hasState) file?.write(state);
  if (!source) return undefined;
  const path = join(backupsFolder(network, home), `Pulumi.${pulumi.stack}.yaml`);
  const record = join(work, "source.json");
  writeIfAbsent(record, toJson({ format: 1, path, network }));
  const known = readVersioned<{ format: number; path: string }>(record, 1)?.path ?? path;
  if (existsSync(known)) return known;
  writeIfChanged(path, source);
  return path;
}

/** The backup's copy of Pulumi's state, with the places of this machine. */
export function savedStateOf({ folder, index }: Download, relocation: Relocation): string | undefined {
  const state = readIfPresent(join(folder, PATHS.pulumi, PULUMI_FILES.state));
  return state && relocateState(state.toString(), index.network, relocation);
}
