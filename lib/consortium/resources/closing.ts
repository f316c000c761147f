import type { PublicFiles } from "../../args/consortium.js";
import type { ResourceSteps } from "../../deploy/resource.js";
import { loadNetwork } from "../../manifest/store.js";
import type { Place } from "../../model/manifest.js";
import { folderOf } from "../../model/network.js";
import { digestOf } from "../../util/digest.js";
import { listProposals } from "../listing.js";
import { successorFileName } from "../member-file.js";
import { CHANNEL_SUFFIX } from "../proposals/channel.js";
import { NAMESPACE_SUFFIX } from "../proposals/namespace.js";
import { isSignatureFor } from "../proposals/proposal.js";
import { hasFile, removeShared, sharedNames, writeShared } from "../shared-files.js";

export interface Inputs {
  readonly place: Place;
  readonly folder?: string;
  readonly files: PublicFiles;
  /** The ids of the proposals that this stack last sent, which leave files to clear away. */
  readonly sent: readonly string[];
}

export interface Outputs {
  readonly digest: string;
  /** Those that this stack wrote, so that it can take them back. */
  readonly names?: readonly string[];
}

const entriesOf = (files: PublicFiles) =>
  Object.entries(files).map(([name, text]) => [name, Buffer.from(text, "base64")] as const);

/** A proposal goes with its last signature. A public file and the genesis block stay, since others rely on them. */
function withdraw(folder: string, names: readonly string[]): void {
  for (const name of names)
    if (name.endsWith(".sig") || name.endsWith(successorFileName(""))) removeShared(folder, name);
  for (const name of names.filter((each) => each.endsWith(CHANNEL_SUFFIX) || each.endsWith(NAMESPACE_SUFFIX))) {
    if (!sharedNames({ folder }).some(isSignatureFor(name.split(".")[0]!))) removeShared(folder, name);
  }
}

async function sweep(place: Place, folder: string, kept: PublicFiles): Promise<void> {
  const { proposals } = await listProposals(loadNetwork(folderOf(place)), { folder });
  const stale = proposals.filter(({ state }) => state === "stale").map(({ id }) => id);
  for (const name of sharedNames({ folder })) {
    if (stale.includes(name.split(".")[0]!) && !Object.hasOwn(kept, name)) removeShared(folder, name);
  }
}

async function publish(olds: Partial<Outputs>, { place, folder, files, sent }: Inputs): Promise<Outputs> {
  if (folder !== undefined) {
    for (const [name, bytes] of entriesOf(files)) writeShared(folder, name, bytes);
    withdraw(
      folder,
      (olds.names ?? []).filter((name) => !Object.hasOwn(files, name)),
    );
    await sweep(place, folder, files);
  }
  return { digest: digestOf([files, sent]), names: Object.keys(files) };
}

/** Writes this stack's public files to the folder, takes back what it no longer asks for, and clears away what is stale. */
export const sharedClosing: ResourceSteps<Inputs, Outputs> = {
  diff(olds, { folder, files, sent }) {
    if (olds.digest !== digestOf([files, sent])) return "update";
    return folder === undefined || entriesOf(files).every(([name, bytes]) => hasFile(folder, name, bytes))
      ? "same"
      : "update";
  },
  create: (news) => publish({}, news),
  update: publish,
};
