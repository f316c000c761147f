import { existsSync } from "node:fs";
import { join } from "node:path";
import { readOwnership } from "../manifest/ownership.js";
import type { Network } from "../model/network.js";
import { readIfPresent } from "../os/files.js";
import type { PlacedJob, StackReference } from "./job.js";
import { currentStateFolder, StateFile } from "./state-file.js";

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

/** A job made by `up` knows its stack. For one made from the command line, the network's folder names it. */
export function stackOf({ pulumi, home }: PlacedJob, { folder }: Network): StackReference | undefined {
  const [project, stack] = readOwnership(folder)?.stack.split("/") ?? [];
  if (pulumi || !project || !stack) return pulumi;
  const ifHoldsState = (each?: string) =>
    each !== undefined && existsSync(new StateFile(each, { project, stack }).path) ? each : undefined;
  // Ours first, since finding the user's own back end may run `pulumi whoami`.
  const stateFolder = ifHoldsState(defaultStateFolder(home)) ?? ifHoldsState(currentStateFolder());
  return { project, stack, stateFolder };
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
  const state = file?.isReadable ? file.read() : undefined;
  const isOurs = state?.includes(manifest.genesisHash);
  if (file && !isOurs)
    warn(
      `Pulumi's state ${file.isReadable ? "is not in" : "needs Node 22.15 to be read from"} ${file.path}, so the backup lacks it. The ledger restores without it.`,
    );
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
