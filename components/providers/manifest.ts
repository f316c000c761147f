import { folderOf, removeManifest, writeManifest } from "../../lib/manifest/store.js";
import type { Credentials, Manifest, Place } from "../../lib/manifest/types.js";
import { beginTransition } from "../../lib/operations/transition.js";
import { refuseUnorderableChange } from "../../lib/preflight/channel.js";
import { digestOf } from "../../lib/system/digest.js";
import { isKnown, type Provider } from "./provider.js";

export interface Inputs {
  readonly place: Place;
  readonly manifest: Manifest;
  readonly credentials: Credentials;
  /** False when no config transaction can change the channel. */
  readonly isChangeable: boolean;
  /** As the manifest has it, and known in a preview even when the manifest is not. */
  readonly channelDigest: string;
}

const write = ({ place, manifest, credentials }: Inputs) => writeManifest(folderOf(place), manifest, credentials);

/** A process's folder follows from its name and the home, which a restore may move. */
function digestOfInputs({ manifest, credentials }: Inputs): string {
  const nodes = manifest.nodes.map((node) => ({ ...node, location: { ...node.location, folder: undefined } }));
  return digestOf({ manifest: { ...manifest, nodes }, credentials });
}

export const manifest: Provider<Inputs, { place: Place; digest: string }> = {
  // The files are a copy of the state, so a machine that lacks them, such as a CI runner, has no change to make.
  async check(olds, news) {
    if (!olds) return;
    write(olds);
    if (olds.channelDigest !== news.channelDigest && news.isChangeable)
      await refuseUnorderableChange(folderOf(olds.place));
  },
  diff: (olds, news) => (isKnown(news) && olds.digest === digestOfInputs(news) ? "same" : "update"),
  create(news) {
    write(news);
    return { place: news.place, digest: digestOfInputs(news) };
  },
  update(_olds, news) {
    if (news.isChangeable) beginTransition(folderOf(news.place));
    return this.create(news);
  },
  delete: ({ place }) => removeManifest(folderOf(place)),
};
