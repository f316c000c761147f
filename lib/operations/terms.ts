import { createPrivateKey } from "node:crypto";
import { deliverBlock } from "../ledger/assembler.js";
import { EnvelopeSigner } from "../ledger/envelope.js";
import { Link } from "../ledger/link.js";
import type { Network } from "../manifest/store.js";
import { SIGNING_KEY_FILE } from "../nodes/config/material.js";
import { driverOf } from "../nodes/lifecycle.js";
import { nodeName } from "../plan/nodes.js";
import { signBytes } from "../pki/ecdsa.js";
import type { Progress } from "../system/progress.js";
import { EVERY_ADDRESS, hostAndPort, LOOPBACK } from "../system/sockets.js";
import { pollUntil } from "../system/wait.js";
import { Empty } from "../wire/codec.js";
import { complaintEvent, readDecision, type UnsignedComplaint } from "../wire/consensus.js";

// A batcher of Arma 1.0.4 starts in term 0, and learns the real term only when the primary changes. So in a term that
// has the primary of term 0, restarted batchers complain under the wrong one, and nothing can replace that primary.

const ASK_TIMEOUT_MS = 2000;
const MOVE_TIMEOUT_MS = 5000;
const REASON = "the operator ends a term whose primary restarted batchers cannot replace";

/** A container or pod is reached through its runtime, since no client needs a consenter's port. */
function consenterLinks({ nodes, connection }: Network): Link[] {
  return nodes.flatMap(({ name, role, partyId, port, listenAddress, location }) => {
    const tlsRoot = connection.assemblers.find((each) => each.partyId === partyId)?.tlsRoot;
    if (role !== "consenter" || !tlsRoot) return [];
    const address = hostAndPort(listenAddress === EVERY_ADDRESS ? LOOPBACK : listenAddress, port);
    const way = location.kind !== "process" && { tunnel: { location, port } };
    return [
      new Link({ node: name, partyId, address, serverName: "localhost", tlsRoot, ...way }, connection.identity.tls),
    ];
  });
}

async function endangeredTerms({ connection }: Network, links: readonly Link[]) {
  const signer = new EnvelopeSigner(`consensus-${connection.channelId}`, connection.identity);
  const answers = await Promise.allSettled(links.map((link) => deliverBlock(link, signer, "newest", ASK_TIMEOUT_MS)));
  const blocks = answers.flatMap((answer) => (answer.status === "fulfilled" ? [answer.value] : []));
  const [entry] = blocks.sort((a, b) => (b.header?.number ?? 0) - (a.header?.number ?? 0))[0]?.data?.entries ?? [];
  if (!entry) return [];
  const { partyCount, shards, configSequence } = readDecision(entry);
  return shards
    .filter(({ term }) => partyCount > 1 && term > 0 && term % partyCount === 0)
    .map(({ shard, term }) => ({ shard, term, configSequence }));
}

/** One complaint from each of the shard's batchers whose key can be read. */
async function complaintsAbout(network: Network, about: Omit<UnsignedComplaint, "partyId" | "reason">) {
  const batchers = network.nodes.filter(({ name, partyId }) => name === nodeName(partyId, "batcher", about.shard));
  const events = await Promise.allSettled(
    batchers.map(async (node) => {
      const key = createPrivateKey((await driverOf(node).installedFiles())[`msp/${SIGNING_KEY_FILE}`]!);
      return complaintEvent({ ...about, partyId: node.partyId, reason: REASON }, (bytes) => signBytes(key, bytes));
    }),
  );
  return events.flatMap((event) => (event.status === "fulfilled" ? [event.value] : []));
}

/** Passes the lead on in each shard that is in such a term, by complaining as its batchers. Says whether any was. */
export async function leaveEndangeredTerms(network: Network, progress: Progress): Promise<boolean> {
  const links = consenterLinks(network);
  try {
    const terms = await endangeredTerms(network, links);
    if (terms.length === 0) return false;
    const events = (await Promise.all(terms.map((about) => complaintsAbout(network, about)))).flat();
    for (const link of links) {
      const stream = link.stream("/comm.Consensus/NotifyEvent", Empty, MOVE_TIMEOUT_MS).on("error", () => {});
      for (const event of events) stream.write(event);
    }
    const hasMoved = async () => (await endangeredTerms(network, links)).length === 0;
    if (!(await pollUntil(hasMoved, MOVE_TIMEOUT_MS, 100))) return false;
    const shards = terms.map(({ shard }) => shard).join(", ");
    progress(`Arma could not have replaced the primary batcher of shard ${shards}, so the lead was passed on.`);
    return true;
  } finally {
    links.forEach((link) => link.close());
  }
}
