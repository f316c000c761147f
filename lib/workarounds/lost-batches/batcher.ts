import { join } from "node:path";
import { innerLinks, peerLinks, signerFrom } from "../../ledger/consenters.js";
import { deliverBlock, deliverBlocks } from "../../ledger/deliver.js";
import { EnvelopeSigner } from "../../ledger/envelope.js";
import { CALL_TIMEOUT_MS, type NodeConnection } from "../../ledger/node-connection.js";
import type { NodeHandle } from "../../model/locations.js";
import { type Network, peerBatchersOf } from "../../model/network.js";
import { batchChainName, batchersOf, shardOf } from "../../model/node-names.js";
import { BlockWriter } from "../../protocol/block-writer.js";
import { dataHash } from "../../protocol/hashes.js";
import { batchMetadata } from "../../protocol/messages/consensus.js";
import { highestWitnessed, witnessesNeeded } from "../../protocol/quorum.js";
import type { InstalledFiles } from "../../runtimes/contract/driver.js";
import { FabricXError, messageOf } from "../../util/errors.js";
import { plural } from "../../util/text.js";
import { finishAll, successfulResults } from "../../util/wait.js";
import { fetchAttestations } from "./attestations.js";
import { orderedBatch } from "./ordered-batch.js";

// Fault: a batcher keeps one chain for each primary, and Arma assumes that it never loses a batch.
// Seen as: a batcher that was restored or emptied. It panics with "No such batch", or uses a batch's number again and
//   stops every assembler for good.
// Cure: complete its chains from the other parties before it starts.
// Needed by: orderer 1.0.4.
// Upstream: related to https://github.com/hyperledger/fabric-x-orderer/issues/87.

/** A batcher does not answer for a chain that is empty. */
const HEIGHT_TIMEOUT_MS = 2000;

/** Copies as much as an honest party has, or as the batcher has signed for. */
async function copyChain(
  chain: BlockWriter,
  signer: EnvelopeSigner,
  peers: readonly NodeConnection[],
  attested: number,
) {
  const answers = await successfulResults(
    peers.map(async (link) => {
      const { header } = await deliverBlock(link, signer, "newest", HEIGHT_TIMEOUT_MS);
      return { link, height: header.number + 1 };
    }),
  );
  const sources = answers.sort((a, b) => b.height - a.height);
  const agreed =
    highestWitnessed(
      sources.map(({ height }) => height),
      peers.length + 1,
    ) ?? 0;
  const height = Math.max(agreed, Math.min(attested, sources[0]?.height ?? 0));
  let failure = "";
  for (const { link } of sources.filter((source) => source.height >= height)) {
    if (chain.height >= height) return;
    try {
      for await (const { header, data, metadata } of deliverBlocks(link, signer, chain.height, height - 1)) {
        if (header.number !== chain.height) throw new Error(link.describe(`it did not send block ${chain.height}`));
        chain.append({ entries: data!.entries, metadata: metadata!.entries });
      }
    } catch (error) {
      failure = messageOf(error);
    }
  }
  if (chain.height < height) throw new FabricXError(`Batches could not be copied (${failure}). Try again.`);
}

function tooFewWitnesses({ name }: NodeHandle, parties: number): FabricXError {
  const needed = plural(witnessesNeeded(parties), "other party", "other parties");
  const advice =
    parties === 1
      ? 'No other party has them. Put its data back, or run "fabricx restore"'
      : `Fetching them takes the consenter and batcher of ${needed}, and fewer answer. See "fabricx status", and try again`;
  return new FabricXError(`${name} lacks batches, and without them it could stop the ledger for good. ${advice}.`);
}

/** Completes the chains in `store`, a folder of this machine that will be the stopped batcher's. */
export async function regainBatches(
  network: Network,
  batcher: NodeHandle,
  files: InstalledFiles,
  store: string,
): Promise<void> {
  const sign = signerFrom(files);
  const shard = shardOf(batcher);
  const own = batchersOf(network.nodes, shard);
  const elsewhere = peerBatchersOf(network, shard);
  const batchers = [...own, ...elsewhere];
  const attestations = await fetchAttestations(network, batcher, sign);
  if (!attestations) throw tooFewWitnesses(batcher, batchers.length);
  const peers = [...innerLinks(network, own), ...peerLinks(network, elsewhere)].filter(
    ({ endpoint }) => endpoint.node !== batcher.name,
  );
  const { channelId, identity } = network.connection;

  const complete = async (primary: number) => {
    const name = batchChainName(shard, primary, channelId);
    const chain = new BlockWriter(join(store, "chains", name));
    const attested = attestations.heightFor(primary);
    await copyChain(chain, new EnvelopeSigner(name, identity), peers, attested);
    if (primary !== batcher.partyId || chain.height >= attested) return;
    // Nobody else ever had these. Their numbers go to a batch that consenters know, and so never order again.
    const entries = await orderedBatch(network, shard);
    const batch = { ...attestations, shard, primary, digest: dataHash(entries), count: entries.length };
    while (chain.height < attested)
      chain.append({ entries, metadata: batchMetadata({ ...batch, number: chain.height }, sign) });
  };
  try {
    const reachable = await Promise.all(peers.map((link) => link.isReachable(CALL_TIMEOUT_MS)));
    // A batcher that is down would pass for one whose chains are empty.
    if (reachable.filter(Boolean).length < witnessesNeeded(batchers.length))
      throw tooFewWitnesses(batcher, batchers.length);
    await finishAll(batchers.map(({ partyId }) => complete(partyId)));
  } finally {
    peers.forEach((link) => link.close());
  }
}
