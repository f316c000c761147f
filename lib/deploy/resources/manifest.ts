import { pauseHealers, superviseContainers } from "../../lifecycle/healers.js";
import { loadNetwork, removeManifest, writeManifest } from "../../manifest/store.js";
import { beginTransition } from "../../manifest/transition.js";
import type { Credentials, Manifest, Place } from "../../model/manifest.js";
import { folderOf } from "../../model/network.js";
import * as boot from "../../os/boot.js";
import { isKnown } from "../../os/pulumi-internals.js";
import { RUNTIMES } from "../../runtimes/registry.js";
import { digestOf } from "../../util/digest.js";
import { refuseUnorderableChange } from "../preflight/channel.js";
import { type Origins, refuseRemaking } from "../preflight/origins.js";
import type { ResourceSteps } from "../resource.js";

export interface Inputs {
  readonly place: Place;
  readonly manifest: Manifest;
  readonly credentials: Credentials;
  /** False when no config transaction can change the channel. */
  readonly isChangeable: boolean;
  /** As the manifest has it, and known in a preview even when the manifest is not. */
  readonly channelDigest: string;
  /** The same. */
  readonly startAtBoot?: boolean;
  readonly origins?: Origins;
}

const write = ({ place, manifest, credentials }: Inputs) => writeManifest(folderOf(place), manifest, credentials);

async function superviseAsDeclared({ place, manifest, startAtBoot }: Inputs): Promise<void> {
  const folder = folderOf(place);
  await (startAtBoot ? boot.installBootEntry(folder) : boot.removeBootEntry(folder));
  for (const runtime of RUNTIMES) await (await runtime.deploying()).applyManifest?.(folder, manifest);
}

/** A process's folder follows from its name and the home, which a restore may move. A consortium's is wherever it was cloned. */
function digestOfInputs({ manifest, credentials }: Inputs): string {
  const nodes = manifest.nodes.map((node) => ({ ...node, location: { ...node.location, folder: undefined } }));
  const consortium = manifest.consortium && { ...manifest.consortium, folder: undefined };
  return digestOf({ manifest: { ...manifest, nodes, consortium }, credentials });
}

export const manifest: ResourceSteps<Inputs, { place: Place; digest: string }> = {
  subject: ({ place }) => place.owner,
  // The files are a copy of the state, so a machine that lacks them, such as a CI runner, has no change to make.
  async check(olds, news) {
    if (news.startAtBoot === true) boot.refuseIfNothingBoots();
    if (!olds) return;
    refuseRemaking(olds, news.origins);
    write(olds);
    if (boot.hasBootEntry(folderOf(olds.place))) boot.writeBootLauncher(folderOf(olds.place));
    if (olds.channelDigest !== news.channelDigest && news.isChangeable)
      await refuseUnorderableChange(folderOf(olds.place));
  },
  diff(olds, news) {
    // A restore brings a network to a machine that has no entry for it.
    const lacksBootEntry = news.startAtBoot && !boot.hasBootEntry(folderOf(olds.place));
    const isSame = isKnown({ ...news, origins: undefined }) && olds.digest === digestOfInputs(news);
    return isSame && !lacksBootEntry ? "same" : "update";
  },
  async create(news) {
    write(news);
    await superviseAsDeclared(news);
    return { place: news.place, digest: digestOfInputs(news) };
  },
  async update(_olds, news) {
    const folder = folderOf(news.place);
    if (news.isChangeable) beginTransition(folder);
    const outputs = await this.create(news);
    const network = loadNetwork(folder, { evenIfRestoring: true });
    if (news.isChangeable) await pauseHealers(network, true);
    // Healing may just have been switched on, which restarts no node.
    superviseContainers(network, network.nodes);
    return outputs;
  },
  delete: ({ place }) => removeManifest(folderOf(place)),
};
