import { createPrivateKey, X509Certificate } from "node:crypto";
import { withBroadcastHost } from "../../channel/applications.js";
import { applyUpdate } from "../../channel/apply-update.js";
import { type ChannelConfig, partyIdsOf, readConfigBlock } from "../../channel/config-block.js";
import { notInChannel } from "../../channel/steps.js";
import type { ChannelNode } from "../../channel/types.js";
import { approvedBy, updateTo } from "../../channel/update.js";
import { signerFrom } from "../../ledger/consenters.js";
import { EnvelopeSigner } from "../../ledger/envelope.js";
import type { Network } from "../../model/network.js";
import { nodeName } from "../../model/node-names.js";
import { SIGNING_KEY_FILE } from "../../node-config/paths.js";
import { BlockWriter } from "../../protocol/block-writer.js";
import { decideConfig, signedOutlinesIn, type Signer } from "../../protocol/config-decision.js";
import { ConfigEnvelope, ConfigUpdate } from "../../protocol/messages/channel-config.js";
import { Envelope, HeaderType } from "../../protocol/messages/common.js";
import { quorumOf } from "../../protocol/quorum.js";
import { encodeBlock } from "../../protocol/stored-block.js";
import type { InstalledFiles } from "../../runtimes/contract/driver.js";
import { expected, FabricXError } from "../../util/errors.js";
import type { LevelChains } from "./chains.js";

export type FilesByNode = ReadonlyMap<string, InstalledFiles>;

export const pins = ({ spec }: ChannelConfig, wanted: readonly ChannelNode[]) =>
  notInChannel(spec, wanted).length === 0;

/** The consenters that still hold the keys which the channel pins. */
function keyHolders({ spec }: ChannelConfig, installed: FilesByNode): Signer[] {
  return spec.nodes
    .filter(({ role }) => role === "consenter")
    .flatMap(({ partyId, signingCert }) => {
      const files = installed.get(nodeName(partyId, "consenter"));
      const key = files?.[`msp/${SIGNING_KEY_FILE}`];
      const isPinned = key && new X509Certificate(signingCert).checkPrivateKey(createPrivateKey(key));
      return isPinned ? [{ partyId, sign: signerFrom(files) }] : [];
    });
}

/** Whether the last config pins keys that neither a consenter nor the stack has, as after a killed run whose state was not saved. */
export function pinsLostKeys(
  { lastConfig }: LevelChains,
  wanted: readonly ChannelNode[],
  installed: FilesByNode,
): boolean {
  const current = readConfigBlock(encodeBlock(lastConfig));
  return !pins(current, wanted) && keyHolders(current, installed).length === 0;
}

function signersOf(current: ChannelConfig, installed: FilesByNode): Signer[] {
  const signers = keyHolders(current, installed);
  const quorum = quorumOf(partyIdsOf(current.spec).length);
  if (signers.length >= quorum) return signers;
  throw new FabricXError(
    `A config block needs the signatures of ${quorum} consenters, and ${signers.length} hold the key that the channel pins. ` +
      'Run "fabricx restore" first.',
  );
}

/** As a router would make it, with the admins' signed update inside. */
function configTransaction({ connection, credentials }: Network, current: ChannelConfig, nodes: ChannelNode[]): Buffer {
  const update = expected(updateTo(current, { ...current.spec, nodes }), "an update of the certificates");
  const signer = new EnvelopeSigner(connection.channelId, connection.identity);
  const request = signer.seal(HeaderType.configUpdate, () => approvedBy(credentials.admins, update));
  const channelGroup = applyUpdate(current.tree, ConfigUpdate.decode(update).writeSet!);
  const data = ConfigEnvelope.encode({
    config: { sequence: current.sequence + 1, channelGroup },
    lastUpdate: Envelope.decode(request.envelope),
  });
  // With an id, committer 1.0.4 would apply this config, alone among the channel's, and forget the founders' CAs.
  const noId = "";
  return Buffer.from(signer.seal(HeaderType.config, () => data, noId).envelope);
}

/** Adds to both chains a config block that pins these nodes, unless the last one does. Gives the one that is in force. */
export function appendConfigBlock(
  network: Network,
  { ledger, decisions, ends, lastConfig }: LevelChains,
  wanted: readonly ChannelNode[],
  installed: FilesByNode,
): { block: Buffer; lastDecision: number } {
  const current = readConfigBlock(encodeBlock(lastConfig));
  if (pins(current, wanted)) {
    return { block: current.block, lastDecision: ends.decision.header.number };
  }
  const nodes = current.spec.nodes.map(({ partyId, role, replica, broadcastHost }) => {
    const node = wanted.find((each) => each.partyId === partyId && each.role === role && each.replica === replica);
    if (node) return withBroadcastHost(node, broadcastHost);
    throw new FabricXError(`The channel has a ${role} of party ${partyId}, and the stack has none. Declare it again.`);
  });
  const transaction = configTransaction(network, current, nodes);
  const decision = decideConfig(ends, transaction, current.sequence, signersOf(current, installed));
  const block = signedOutlinesIn(decision)[0]!;
  new BlockWriter(decisions).append(decision);
  new BlockWriter(ledger).append(block);
  return { block: encodeBlock(block), lastDecision: decision.header.number };
}
