import { X509Certificate } from "node:crypto";
import { certificatesIn, commonNameOf, fingerprintOf } from "../pki/certificates.js";
import * as config from "../protocol/messages/channel-config.js";
import { SharedConfig } from "../protocol/messages/orderer.js";
import { digestOf } from "../util/digest.js";
import { plural } from "../util/text.js";
import { organisationIn, settingsIn } from "./config-block.js";

/** What a config, or a part of one, says: each thing's value by its name. */
type Facts = Map<string, string>;

const short = (value: unknown) => digestOf(value).slice(0, 8);

function describeCas(bundle: string): string {
  const describe = (pem: string) =>
    `${commonNameOf(new X509Certificate(pem).subject) ?? "a CA"} (${fingerprintOf(pem)})`;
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

export function factsIn({ groups: { Application, Orderer } }: config.ConfigGroup): Facts {
  const facts: Facts = new Map();
  if (Orderer) addOrdering(facts, Orderer);
  addOrganisations(facts, Orderer);
  addOrganisations(facts, Application);
  return facts;
}

/** A line for each fact that differs. */
export function describeDifferences(earlier: config.ConfigGroup, later: config.ConfigGroup): string[] {
  const before = factsIn(earlier);
  const after = factsIn(later);
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((name) => {
    const was = before.get(name);
    const is = after.get(name);
    if (was === is) return [];
    if (was === undefined) return `adds ${name}: ${is}`;
    return is === undefined ? `removes ${name}` : `changes ${name} from ${was} to ${is}`;
  });
}
