import type { ConfigGroup } from "../protocol/messages/channel-config.js";

/** Names come from the channel, and one may be "constructor". */
export const ownEntry = <T>(record: Record<string, T> | undefined, name: string) =>
  record && Object.hasOwn(record, name) ? record[name] : undefined;

/** The config after an update that builds on it. A group whose version rises keeps only what the update names. */
export function applyUpdate(current: ConfigGroup | undefined, written: ConfigGroup): ConfigGroup {
  if (!current) return written;
  const isRewritten = written.version !== current.version;
  const merge = <T>(
    before: Record<string, T>,
    after: Record<string, T>,
    apply: (old: T | undefined, next: T) => T,
  ) => ({
    ...(isRewritten ? {} : before),
    ...Object.fromEntries(Object.entries(after).map(([name, next]) => [name, apply(ownEntry(before, name), next)])),
  });
  const newer = <T extends { version: number }>(old: T | undefined, next: T) =>
    old?.version === next.version ? old : next;
  return {
    version: written.version,
    modPolicy: isRewritten ? written.modPolicy : current.modPolicy,
    groups: merge(current.groups, written.groups, applyUpdate),
    values: merge(current.values, written.values, newer),
    policies: merge(current.policies, written.policies, newer),
  };
}
