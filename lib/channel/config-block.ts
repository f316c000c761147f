import type { OrderingRole } from "../args/roles.js";
import { hostOf } from "../model/endpoints.js";
import { bundleOf } from "../pki/certificates.js";
import * as config from "../protocol/messages/channel-config.js";
import type { Decoded } from "../protocol/messages/codec.js";
import { Block, ChannelHeader, Envelope, Payload } from "../protocol/messages/common.js";
import { SharedConfig } from "../protocol/messages/orderer.js";
import { expected } from "../util/errors.js";
import type { ChannelNode, ChannelOrganisation, ChannelSpec } from "./types.js";

/** A config block, and what it says in the terms in which this library wrote it. */
export interface ChannelConfig {
  readonly block: Buffer;
  readonly number: number;
  /** How many config transactions the channel has had. */
  readonly sequence: number;
  readonly tree: config.ConfigGroup;
  readonly spec: Required<ChannelSpec>;
}

const valueIn = (group: config.ConfigGroup | undefined, name: string) =>
  expected(group?.values[name], `the channel's ${name}`).value;

function milliseconds(duration = ""): number {
  const units: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
  return [...duration.matchAll(/([\d.]+)(ms|s|m|h)/g)].reduce(
    (sum, [, count, unit]) => sum + Number(count) * units[unit!]!,
    0,
  );
}

export function organisationIn(group: config.ConfigGroup): ChannelOrganisation {
  const msp = config.FabricMspConfig.decode(config.MspConfig.decode(valueIn(group, "MSP")).config);
  return {
    mspId: msp.name,
    caCert: bundleOf(...[...msp.rootCerts, ...msp.intermediateCerts].map(String)),
    tlsCaCert: bundleOf(...[...msp.tlsRootCerts, ...msp.tlsIntermediateCerts].map(String)),
    revocationLists: msp.revocationList.map(String),
    knownCerts: msp.knownCerts.map(String),
  };
}

/** The router of this party, with the host that its organisation gives to applications. */
function withPublishedEndpoint(router: ChannelNode, orderer: config.ConfigGroup | undefined): ChannelNode {
  const prefix = `id=${router.partyId},broadcast,`;
  const { addresses } = config.Endpoints.decode(valueIn(orderer?.groups[router.mspId], "Endpoints"));
  const address = addresses.find((each) => each.startsWith(prefix))?.slice(prefix.length);
  const broadcastHost = address === undefined ? router.host : hostOf({ address });
  return broadcastHost === router.host ? router : { ...router, broadcastHost };
}

function orderingIn(
  orderer: config.ConfigGroup | undefined,
): Omit<ChannelConfig["spec"], "channelId" | "organisations"> {
  const shared = SharedConfig.decode(config.ConsensusType.decode(valueIn(orderer, "ConsensusType")).metadata);
  const { consenters } = config.Orderers.decode(valueIn(orderer, "Orderers"));
  const nodes = shared.parties.flatMap(({ partyId, router, batchers, consenter, assembler }) => {
    const { mspId } = expected(
      consenters.find(({ id }) => id === partyId),
      `the consenter of party ${partyId}`,
    );
    type Entry = { host: string; port: number; tlsCert: Buffer; signCert?: Buffer; shardId?: number } | null;
    const node = (role: OrderingRole, entry: Entry): ChannelNode => {
      const { host, port, tlsCert, signCert = "", shardId = 1 } = expected(entry, `the ${role} of party ${partyId}`);
      return {
        role,
        partyId,
        mspId,
        replica: shardId,
        host,
        port,
        tlsCert: String(tlsCert),
        signingCert: String(signCert),
      };
    };
    return [
      withPublishedEndpoint(node("router", router), orderer),
      ...batchers.map((each) => node("batcher", each)),
      node("consenter", consenter),
      node("assembler", assembler),
    ];
  });
  return { nodes, highestPartyIdEver: shared.maxPartyId, ...settingsIn(shared) };
}

export function settingsIn(shared: Decoded<typeof SharedConfig>): Pick<ChannelSpec, "batching" | "consensus"> {
  const { timeouts, size, requestMaxBytes } = expected(shared.batching, "the channel's batching");
  const bft = shared.consensus?.smartBft;
  return {
    batching: {
      timeoutMs: milliseconds(timeouts?.creation),
      strikeTimeoutMs: milliseconds(timeouts?.firstStrike),
      maxMessageCount: size?.maxMessageCount ?? 0,
      maxBytes: size?.absoluteMaxBytes ?? 0,
      maxTransactionBytes: requestMaxBytes,
    },
    consensus: {
      proposalIntervalMs: milliseconds(bft?.requestBatchMaxInterval),
      leaderTimeoutMs: milliseconds(bft?.leaderHeartbeatTimeout),
    },
  };
}

export function specIn(tree: config.ConfigGroup, channelId: string): ChannelConfig["spec"] {
  const organisations = Object.values(tree.groups.Application?.groups ?? {}).map(organisationIn);
  return { channelId, organisations, ...orderingIn(tree.groups.Orderer) };
}

export function readConfigBlock(block: Buffer): ChannelConfig {
  const { header, data } = Block.decode(block);
  const payload = Payload.decode(Envelope.decode(expected(data?.entries[0], "the config transaction")).payload);
  const { sequence = 0, channelGroup } = config.ConfigEnvelope.decode(payload.data).config ?? {};
  const tree = expected(channelGroup, "the channel's group");
  const { channelId } = ChannelHeader.decode(expected(payload.header, "its header").channelHeader);
  return { block, number: header?.number ?? 0, sequence, tree, spec: specIn(tree, channelId) };
}

export const partyIdsOf = ({ nodes }: { readonly nodes: readonly { partyId: number }[] }) => [
  ...new Set(nodes.map(({ partyId }) => partyId)),
];
