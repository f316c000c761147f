import { X509Certificate } from "node:crypto";
import { organisationIn, settingsIn, specIn } from "../../channel/config-block.js";
import { updateTo } from "../../channel/update.js";
import { certificatesIn, fingerprintOf } from "../../pki/certificates.js";
import * as config from "../../protocol/messages/channel-config.js";
import { SharedConfig } from "../../protocol/messages/orderer.js";
import { decodePolicy, describePolicy } from "../../protocol/policy.js";
import { digestOf } from "../../util/digest.js";
import { plural } from "../../util/text.js";
import { ChannelProposal } from "./channel.js";
import { applyUpdate, changesIn } from "./config-update.js";
import type { NamespaceProposal } from "./namespace.js";

// Everything here is read from the bytes that an admin would sign. A proposal has no title that could say otherwise.

/** What a config, or a part of one, says: each thing's value by its name. */
type Facts = Map<string, string>;

const short = (value: unknown) => digestOf(value).slice(0, 8);

function describeCas(bundle: string): string {
  const describe = (pem: string) =>
    `${/^CN=(.*)$/m.exec(new X509Certificate(pem).subject)?.[1] ?? "a CA"} (${fingerprintOf(pem)})`;
  return certificatesIn(bundle).map(describe).join(", ");
}

function addOrganisations(facts: Facts, section: config.ConfigGroup | undefined): void {
  for (const [name, group] of Object.entries(section?.groups ?? {})) {
    if (!group.values.MSP?.value.length) continue;
    const { mspId, caCert, tlsCaCert, revocationLists = [], knownCerts = [] } = organisationIn(group);
    const owner = mspId === name ? mspId : `${mspId} (under the name ${name})`;
    facts.set(`the CAs of ${owner}`, `${describeCas(caCert)}, and for TLS ${describeCas(tlsCaCert)}`);
    facts.set(`the client certificates listed for ${owner}`, `${knownCerts.length} (${short(knownCerts)})`);
    if (revocationLists.length > 0)
      facts.set(`the revocations of ${owner}`, `${plural(revocationLists.length, "list")} (${short(revocationLists)})`);
  }
}

function addOrdering(facts: Facts, { values }: config.ConfigGroup): void {
  if (!values.ConsensusType?.value.length) return;
  const shared = SharedConfig.decode(config.ConsensusType.decode(values.ConsensusType.value).metadata);
  const { consenters } = config.Orderers.decode(values.Orderers?.value ?? Buffer.alloc(0));
  for (const { partyId, router, batchers, consenter, assembler } of shared.parties) {
    const nodes = [router, ...batchers, consenter, assembler];
    const owner = consenters.find(({ id }) => id === partyId)?.mspId;
    const addresses = nodes.map((node) => `${node?.host}:${node?.port}`).join(", ");
    facts.set(`party ${partyId}`, `${owner ? `of ${owner}, ` : ""}at ${addresses}`);
    const certs = nodes.map((node) => [node?.tlsCert, node && "signCert" in node ? node.signCert : ""].map(String));
    facts.set(`the certificates of party ${partyId}`, short(certs));
  }
  for (const [section, settings] of Object.entries(settingsIn(shared))) {
    for (const [name, value] of Object.entries(settings)) facts.set(`${section}.${name}`, String(value));
  }
}

function factsIn({ groups: { Application, Orderer } }: config.ConfigGroup): Facts {
  const facts: Facts = new Map();
  if (Orderer) addOrdering(facts, Orderer);
  addOrganisations(facts, Orderer);
  addOrganisations(facts, Application);
  return facts;
}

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
  const [before, after] = [current, tree].map(factsIn) as [Facts, Facts];
  const lines = [...new Set([...before.keys(), ...after.keys()])].flatMap((name) => {
    const [was, is] = [before, after].map((facts) => facts.get(name));
    if (was === is) return [];
    return was === undefined
      ? `adds ${name}: ${is}`
      : is === undefined
        ? `removes ${name}`
        : `changes ${name} from ${was} to ${is}`;
  });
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
