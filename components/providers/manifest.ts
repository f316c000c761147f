import { folderOf, removeManifest, writeManifest } from "../../lib/manifest/store.js";
import type { Credentials, Manifest, Place } from "../../lib/manifest/types.js";
import { digestOf } from "../../lib/system/digest.js";
import { isKnown, type Provider } from "./provider.js";

export interface Inputs {
  readonly place: Place;
  readonly manifest: Manifest;
  readonly credentials: Credentials;
}

const write = ({ place, manifest, credentials }: Inputs) => writeManifest(folderOf(place), manifest, credentials);

/** A process's folder follows from its name and the home, which a restore may move. */
function digestOfInputs({ manifest, credentials }: Inputs): string {
  const nodes = manifest.nodes.map((node) => ({ ...node, location: { ...node.location, folder: undefined } }));
  return digestOf({ manifest: { ...manifest, nodes }, credentials });
}

export const manifest: Provider<Inputs, { place: Place; digest: string }> = {
  // The files are a copy of the state, so a machine that lacks them, such as a CI runner, has no change to make.
  check: (olds) => olds && write(olds),
  diff: (olds, news) => (isKnown(news) && olds.digest === digestOfInputs(news) ? "same" : "update"),
  create(news) {
    write(news);
    return { place: news.place, digest: digestOfInputs(news) };
  },
  delete: ({ place }) => removeManifest(folderOf(place)),
};
