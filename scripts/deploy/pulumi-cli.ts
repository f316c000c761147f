import { PulumiCommand } from "@pulumi/pulumi/automation/index.js";
import { createRequire } from "node:module";
import { delimiter, dirname } from "node:path";
import { FabricXError, messageOf } from "../../lib/errors.js";
import type { Progress } from "../../lib/system/progress.js";
import { PULUMI } from "../../lib/tools/catalogue.js";
import { installPrograms } from "../../lib/tools/install.js";
import { cacheFolderOf, findOnPath, findProgram } from "../../lib/tools/programs.js";

/** Makes sure that there is a Pulumi CLI: on PATH, cached, built with Go, or from Pulumi's installer. */
export async function installPulumi(progress: Progress): Promise<void> {
  if (findProgram("pulumi")) return;
  if (findOnPath("go")) return installPrograms(["pulumi"], progress);
  progress(`Downloading Pulumi ${PULUMI.version}`);
  // The installer takes a version object of the SDK's own semver.
  const { SemVer } = createRequire(require.resolve("@pulumi/pulumi"))("semver") as {
    SemVer: new (text: string) => never;
  };
  try {
    await PulumiCommand.install({ root: cacheFolderOf(PULUMI), version: new SemVer(PULUMI.version) });
  } catch (error) {
    const fix = "Install it (https://www.pulumi.com/docs/install/), or install Go so that it can be built";
    throw new FabricXError(`Could not download Pulumi (${messageOf(error).split("\n")[0]}). ${fix}.`);
  }
}

/** The CLI, and a PATH on which it finds its own helpers and this Node. */
export async function pulumiCli(progress: Progress): Promise<{ command: PulumiCommand; path: string }> {
  await installPulumi(progress);
  const root = findOnPath("pulumi") ? undefined : cacheFolderOf(PULUMI);
  const path = [process.env.PATH, root && `${root}/bin`, dirname(process.execPath)].filter(Boolean).join(delimiter);
  return { command: await PulumiCommand.get({ root }), path };
}
