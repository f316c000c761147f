import { existsSync } from "node:fs";
import { LocalWorkspace } from "@pulumi/pulumi/automation/index.js";
import { writeJob } from "../../lib/backup/job.js";
import { jobOf } from "../../lib/backup/resources.js";
import { writeConfigCopy } from "../../lib/consortium/resources/opening.js";
import { foreignFolder } from "../../lib/deploy/preflight/machine.js";
import { writeGenesisCopy } from "../../lib/deploy/resources/channel.js";
import { writeOwnership } from "../../lib/manifest/ownership.js";
import { writeManifest } from "../../lib/manifest/store.js";
import type { Place } from "../../lib/model/manifest.js";
import { folderOf } from "../../lib/model/network.js";
import { FabricXError, InputError } from "../../lib/util/errors.js";
import type { Progress } from "../../lib/util/progress.js";
import { quote } from "../../lib/util/text.js";
import { type ExportedState, ofKind, exportedResources } from "./exported-state.js";
import { explain } from "./failures.js";
import { pulumiCli } from "./pulumi-cli.js";

/** The state of a stack of the Pulumi project in the current folder, with the user's own login. */
export async function stateOfProject(stack: string | undefined, progress: Progress): Promise<ExportedState> {
  const { command, path } = await pulumiCli(progress);
  try {
    const workspace = await LocalWorkspace.create({
      workDir: process.cwd(),
      pulumiCommand: command,
      envVars: { PATH: path },
    });
    const chosen = stack ?? (await workspace.stack())?.name;
    if (chosen === undefined) throw new FabricXError("No stack is selected. Pass --stack NAME, or a stack file.");
    return await workspace.exportStack(chosen);
  } catch (error) {
    throw explain(error);
  }
}

function refuseIfNotHere(place: Place): void {
  if (place.home !== undefined && !existsSync(folderOf(place))) {
    throw new FabricXError(
      `Network ${place.network} has nodes that are processes of another machine, in ${place.home}. Run the commands there.`,
    );
  }
  const problems = foreignFolder({ place });
  if (problems.length > 0) throw new InputError(`Network ${quote(place.network)}`, problems);
}

/** Writes this machine's copies of what the state holds, and gives the networks' names. It changes no node and no state. */
export function attachNetworks(state: ExportedState): string[] {
  const resources = exportedResources(state);
  const manifests = ofKind(resources, "Manifest").map(({ inputs }) => inputs);
  if (manifests.length === 0) throw new FabricXError('This stack holds no network. Check the back end, or run "up".');
  for (const { place } of manifests) refuseIfNotHere(place);

  for (const { inputs, outputs } of ofKind(resources, "Layout")) {
    writeOwnership(outputs.place, inputs.stack, inputs.plan.claims);
  }
  for (const { inputs, outputs } of ofKind(resources, "Channel")) writeGenesisCopy(inputs.place, outputs);
  for (const { inputs, outputs } of ofKind(resources, "SharedChannel")) {
    if (outputs.genesisHash) writeGenesisCopy(inputs.place, outputs);
  }
  for (const { inputs, outputs } of ofKind(resources, "SharedOpening"))
    writeConfigCopy(inputs.place, outputs.configBlock);
  for (const { place, manifest, credentials } of manifests) writeManifest(folderOf(place), manifest, credentials);
  for (const { inputs, outputs } of ofKind(resources, "Repository")) writeJob(jobOf(inputs, outputs.password));
  return manifests.map(({ place }) => place.network);
}
