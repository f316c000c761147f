import { folderOf, removeManifest, writeManifest } from "../../lib/manifest/store.js";
import type { Credentials, Manifest, Place } from "../../lib/manifest/types.js";
import { digestOf } from "../../lib/system/digest.js";
import type { Provider } from "./provider.js";

export interface Inputs {
  readonly place: Place;
  readonly manifest: Manifest;
  readonly credentials: Credentials;
}

const write = ({ place, manifest, credentials }: Inputs) => writeManifest(folderOf(place), manifest, credentials);
const digestOfInputs = ({ manifest, credentials }: Inputs) => digestOf({ manifest, credentials });

export const manifest: Provider<Inputs, { place: Place; digest: string }> = {
  // The files are a copy of the state, so a machine that lacks them, such as a CI runner, has no change to make.
  check: (olds) => olds && write(olds),
  diff: (olds, news) => (olds.digest === digestOfInputs(news) ? "same" : "update"),
  create(news) {
    write(news);
    return { place: news.place, digest: digestOfInputs(news) };
  },
  delete: ({ place }) => removeManifest(folderOf(place)),
};
