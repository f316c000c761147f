import { hostAndPort } from "../os/sockets.js";
import { rootsAndIntermediates } from "../pki/certificates.js";
import * as config from "../protocol/messages/channel-config.js";
import type { Partially } from "../protocol/messages/codec.js";
import { Identity } from "../protocol/messages/common.js";
import {
  ImplicitMetaPolicy,
  MetaRule,
  PolicyType,
  PrincipalKind,
  SignaturePolicyEnvelope,
} from "../protocol/messages/policies.js";
import { parseRule } from "../protocol/msp-rule.js";
import { encodeRule } from "../protocol/policy.js";
import { quorumOf } from "../protocol/quorum.js";
import { batchSizeOf, encodeSharedConfig } from "./shared-config.js";
import type { ChannelNode, ChannelOrganisation as Organisation, ChannelSpec } from "./types.js";

type Group = Partially<config.ConfigGroup>;
type Policy = { readonly type: number; readonly value: Buffer };

const modPolicy = "Admins";

/** Application policies without which a committer after 1.0.4 refuses a config block. Older networks lack them. */
export const SNAPSHOT_POLICIES = ["SnapshotEndorsement", "CheckpointEndorsement"] as const;

function mapValues<From, To>(record: Record<string, From>, change: (value: From) => To): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));
}

function group(
  values: Record<string, Buffer>,
  policies: Record<string, Policy>,
  groups: [string, Group][] = [],
): Group {
  return {
    modPolicy,
    groups: Object.fromEntries(groups),
    values: mapValues(values, (value) => ({ value, modPolicy })),
    policies: mapValues(policies, (policy) => ({ policy, modPolicy })),
  };
}

function ofChildren(rule: number, subPolicy: string): Policy {
  return { type: PolicyType.implicitMeta, value: ImplicitMetaPolicy.encode({ subPolicy, rule }) };
}

const inheritedPolicies = () => ({
  Readers: ofChildren(MetaRule.any, "Readers"),
  Writers: ofChildren(MetaRule.any, "Writers"),
  Admins: ofChildren(MetaRule.majority, "Admins"),
});

function signedBy(mspId: string, role: string): Policy {
  return { type: PolicyType.signature, value: encodeRule(parseRule(`'${mspId}.${role}'`)) };
}

const organisationPolicies = (mspId: string) => ({
  Readers: signedBy(mspId, "member"),
  Writers: signedBy(mspId, "member"),
  Admins: signedBy(mspId, "admin"),
});

function capability(name: string): Buffer {
  return config.Capabilities.encode({ capabilities: { [name]: {} } });
}

function mspValue({ mspId, caCert, tlsCaCert, revocationLists = [], knownCerts = [] }: Organisation): Buffer {
  const signing = rootsAndIntermediates(caCert);
  const tls = rootsAndIntermediates(tlsCaCert);
  const bytes = (texts: readonly string[]) => texts.map((text) => Buffer.from(text));
  // The units name no CA, so that one can be added later.
  const nodeOus = {
    enable: true,
    client: { unit: "client" },
    peer: { unit: "peer" },
    admin: { unit: "admin" },
    orderer: { unit: "orderer" },
  };
  const msp = config.FabricMspConfig.encode({
    name: mspId,
    rootCerts: bytes(signing.roots),
    intermediateCerts: bytes(signing.intermediates),
    revocationList: bytes(revocationLists),
    tlsRootCerts: bytes(tls.roots),
    tlsIntermediateCerts: bytes(tls.intermediates),
    cryptoConfig: { signatureHashFamily: "SHA2", identityHash: "SHA256" },
    nodeOus,
    knownCerts: bytes(knownCerts),
  });
  return config.MspConfig.encode({ config: msp });
}

function quorumOfConsenters(consenters: readonly ChannelNode[]): Policy {
  const value = SignaturePolicyEnvelope.encode({
    rule: { nOutOf: { n: quorumOf(consenters.length), rules: consenters.map((_, signedBy) => ({ signedBy })) } },
    identities: consenters.map(({ mspId, signingCert }) => ({
      kind: PrincipalKind.identity,
      principal: Identity.encode({ mspId, certificate: Buffer.from(signingCert) }),
    })),
  });
  return { type: PolicyType.signature, value };
}

function ordererOrganisation(organisation: Organisation, nodes: readonly ChannelNode[]): Group {
  const apis: Partial<Record<string, string>> = { router: "broadcast", assembler: "deliver" };
  const addresses = nodes
    .filter((node) => apis[node.role])
    .map((node) => `id=${node.partyId},${apis[node.role]},${hostAndPort(node.broadcastHost ?? node.host, node.port)}`);
  return group(
    { MSP: mspValue(organisation), Endpoints: config.Endpoints.encode({ addresses }) },
    organisationPolicies(organisation.mspId),
  );
}

function ordererGroup(spec: ChannelSpec): Group {
  const consenters = spec.nodes.filter((node) => node.role === "consenter");
  const mapping = consenters.map(({ partyId, host, port, mspId, signingCert, tlsCert }) => ({
    id: partyId,
    host,
    port,
    mspId,
    identity: Buffer.from(signingCert),
    clientTlsCert: Buffer.from(tlsCert),
    serverTlsCert: Buffer.from(tlsCert),
  }));
  return group(
    {
      BatchSize: config.BatchSize.encode(batchSizeOf(spec.batching)),
      BatchTimeout: config.BatchTimeout.encode({ timeout: `${spec.batching.timeoutMs}ms` }),
      ChannelRestrictions: Buffer.alloc(0),
      Capabilities: capability("V2_0"),
      Orderers: config.Orderers.encode({ consenters: mapping }),
      ConsensusType: config.ConsensusType.encode({ type: "arma", metadata: encodeSharedConfig(spec) }),
    },
    { ...inheritedPolicies(), BlockValidation: quorumOfConsenters(consenters) },
    spec.organisations.flatMap((organisation): [string, Group][] => {
      const own = spec.nodes.filter((node) => node.mspId === organisation.mspId);
      return own.length === 0 ? [] : [[organisation.mspId, ordererOrganisation(organisation, own)]];
    }),
  );
}

function applicationGroup(organisations: readonly Organisation[]): Group {
  return group(
    { Capabilities: capability("V2_5") },
    {
      ...inheritedPolicies(),
      Endorsement: ofChildren(MetaRule.majority, "Endorsement"),
      // It governs who may write to every namespace, so an application's identity must not be enough.
      LifecycleEndorsement: ofChildren(MetaRule.majority, "Admins"),
      // Nor for these: a snapshot holds up every committer, and a wrong checkpoint halts them.
      ...Object.fromEntries(SNAPSHOT_POLICIES.map((name) => [name, ofChildren(MetaRule.majority, "Admins")])),
    },
    organisations.map((organisation) => [
      organisation.mspId,
      group(
        { MSP: mspValue(organisation) },
        { ...organisationPolicies(organisation.mspId), Endorsement: signedBy(organisation.mspId, "member") },
      ),
    ]),
  );
}

/** A new channel's whole configuration. */
export function channelGroup(spec: ChannelSpec): Group {
  return group(
    {
      HashingAlgorithm: config.HashingAlgorithm.encode({ name: "SHA256" }),
      BlockDataHashingStructure: config.BlockDataHashingStructure.encode({ width: 2 ** 32 - 1 }),
      Capabilities: capability("V3_0"),
    },
    inheritedPolicies(),
    [
      ["Orderer", ordererGroup(spec)],
      ["Application", applicationGroup(spec.organisations)],
    ],
  );
}
