import { ownEntry } from "../../channel/apply-update.js";
import type { ConfigGroup } from "../../protocol/messages/channel-config.js";

// How Fabric reads a config update: it writes each entry of the write set that the read set lacks at that version.

type Entry = { readonly version: number; readonly modPolicy: string };

export interface Change {
  /** Such as `/Channel/Orderer/values/BatchSize`. */
  readonly path: string;
  readonly version: number;
  /** As the channel has it now. */
  readonly existing?: Entry;
  /** The group in which its mod_policy is found. */
  readonly scope?: ConfigGroup;
  /** The name of that group. */
  readonly scopeName: string;
}

/** Every entry of `part`, beside what the channel has in its place. */
export function entriesOf(part: ConfigGroup, current: ConfigGroup | undefined, path = "/Channel"): Change[] {
  const scopeName = path.slice(path.lastIndexOf("/") + 1);
  const leaves = (["values", "policies"] as const).flatMap((kind) =>
    Object.entries<Entry>(part[kind]).map(([name, { version }]) => ({
      path: `${path}/${kind}/${name}`,
      version,
      existing: ownEntry<Entry>(current?.[kind], name),
      scope: current,
      scopeName,
    })),
  );
  const below = Object.entries(part.groups).flatMap(([name, group]) =>
    entriesOf(group, ownEntry(current?.groups, name), `${path}/${name}`),
  );
  return [{ path, version: part.version, existing: current, scope: current, scopeName }, ...leaves, ...below];
}

export interface Update {
  readonly readSet: ConfigGroup;
  readonly writeSet: ConfigGroup;
}

export function changesIn({ readSet, writeSet }: Update, current?: ConfigGroup): Change[] {
  const read = new Map(entriesOf(readSet, current).map(({ path, version }) => [path, version]));
  return entriesOf(writeSet, current).filter(({ path, version }) => read.get(path) !== version);
}

/** `stale` can never be valid again. `ahead` builds on a config that this machine has not seen. */
export function standingOf(update: Update, current: ConfigGroup): "open" | "stale" | "ahead" {
  const leads = [
    ...entriesOf(update.readSet, current).map(({ version, existing }) => (existing ? version - existing.version : 1)),
    ...changesIn(update, current).map(({ version, existing }) => version - (existing ? existing.version + 1 : 0)),
  ];
  return leads.some((lead) => lead < 0) ? "stale" : leads.some((lead) => lead > 0) ? "ahead" : "open";
}
