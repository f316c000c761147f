import { applyUpdate } from "../../channel/apply-update.js";
import { specIn } from "../../channel/config-block.js";
import { describeDifferences, factsIn } from "../../channel/facts.js";
import { updateTo } from "../../channel/update.js";
import type * as config from "../../protocol/messages/channel-config.js";
import { decodePolicy, describePolicy } from "../../protocol/policy.js";
import { digestOf } from "../../util/digest.js";
import { ChannelProposal } from "./channel.js";
import { changesIn } from "./config-update.js";
import type { NamespaceProposal } from "./namespace.js";

// Everything here is read from the bytes that an admin would sign. A proposal has no title that could say otherwise.

/** The paths at which the result differs from what this library would write for the same parties and settings. */
function unusualPaths(proposal: ChannelProposal, current: config.ConfigGroup, after: config.ConfigGroup): string[] {
  const correction = updateTo({ tree: after }, specIn(after, proposal.channelId));
  const differing = correction ? changesIn(new ChannelProposal(correction).update) : [];
  // The correction leaves these policies as it finds them.
  const { policies: before = {} } = current.groups.Application ?? {};
  const isPolicyChange = digestOf(before) !== digestOf(after.groups.Application?.policies ?? {});
  return [
    ...new Set([...differing.map(({ path }) => path), ...(isPolicyChange ? ["/Channel/Application/policies"] : [])]),
  ];
}

/** What an open update would change in this config. */
export function describeChange(proposal: ChannelProposal, current: config.ConfigGroup): string[] {
  const tree = applyUpdate(current, proposal.update.writeSet);
  const lines = describeDifferences(current, tree);
  const unusual = unusualPaths(proposal, current, tree);
  return unusual.length === 0
    ? lines
    : [`WARNING: it changes what no argument governs: ${unusual.join(", ")}`, ...lines];
}

/** Without the channel's config, an update says what things become, and not what they were. */
export function describeAlone({ update }: ChannelProposal): string[] {
  const paths = changesIn(update).map(({ path }) => path);
  const memberLists = Object.entries(update.writeSet.groups)
    .filter(([name]) => paths.includes(`/Channel/${name}`))
    .map(([name, { groups }]) => `leaves these organisations in ${name}: ${Object.keys(groups).sort().join(", ")}`);
  const values = [...factsIn(update.writeSet)].map(([name, value]) => `sets ${name}: ${value}`);
  return [...memberLists, ...values, `writes ${paths.join(", ")}`];
}

export function describeNamespace({ write: { name, policy, version } }: NamespaceProposal): string {
  const text = describePolicy(decodePolicy(policy));
  return version === null
    ? `creates namespace ${name}, with the policy ${text}`
    : `changes the policy of namespace ${name} to ${text}`;
}
