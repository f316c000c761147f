import { partyIdsOf } from "../channel/config-block.js";
import { openCopies } from "../ledger/copies.js";
import { absentParties } from "../ledger/handshake.js";
import { NodeConnection } from "../ledger/node-connection.js";
import { genesisProbe } from "../ledger/probe.js";
import { Router } from "../ledger/routers.js";
import type { Connection } from "../model/connection.js";
import type { Peer } from "../model/consortium.js";
import { SUCCESS } from "../protocol/messages/orderer.js";
import { quorumOf } from "../protocol/quorum.js";
import { pollUntil } from "../util/wait.js";

/** Long enough for a party that has just taken a config block to come back. */
const COME_BACK_MS = 20_000;
const POLL_MS = 500;

/** What a restart or a config transaction does to a channel's parties. */
export interface Outage {
  /** The parties that the channel has afterwards. */
  readonly partyIds: readonly number[];
  /** Those of them that do not work until their owner has started their nodes. */
  readonly out: readonly number[];
}

/** The parties that do not answer, or whose assembler lacks this block. */
export async function laggingParties(
  connection: Connection,
  peers: readonly Peer[],
  blockNumber = 0,
): Promise<number[]> {
  const assemblers = peers.filter(({ role }) => role === "assembler");
  const copies = openCopies({ ...connection, assemblers, committers: [] });
  try {
    const [absent, heights] = await Promise.all([
      absentParties(peers, connection.identity.tls),
      Promise.all(
        copies.map((copy) =>
          copy.tip().then(
            ({ height }) => height,
            () => 0,
          ),
        ),
      ),
    ]);
    const behind = copies.filter((_, index) => heights[index]! <= blockNumber).map(({ partyId }) => partyId);
    return [...new Set([...absent, ...behind])].sort((a, b) => a - b);
  } finally {
    copies.forEach((copy) => copy.close());
  }
}

/** When all parties work and it still costs the quorum, as with two parties, waiting would gain nothing. */
export function keepsQuorum({ partyIds, out }: Outage, lagging: readonly number[]): boolean {
  const working = partyIds.filter((id) => !out.includes(id) && !lagging.includes(id));
  return (
    working.length >= quorumOf(partyIds.length) || lagging.every((id) => out.includes(id) || !partyIds.includes(id))
  );
}

/** The parties that would have to work for the outage to keep the quorum. It gives them a moment to come back. */
export async function partiesInTheWay(
  connection: Connection,
  peers: readonly Peer[],
  outage: Outage,
  blockNumber: number,
): Promise<number[]> {
  let lagging: number[] = [];
  const isSafe = async () => keepsQuorum(outage, (lagging = await laggingParties(connection, peers, blockNumber)));
  return (await pollUntil(isSafe, COME_BACK_MS, POLL_MS)) ? [] : lagging.filter((id) => !outage.out.includes(id));
}

export function hasQuorum(channel: Parameters<typeof partyIdsOf>[0], lagging: readonly number[]): boolean {
  const count = partyIdsOf(channel).length;
  return count - lagging.length >= quorumOf(count);
}

/** A batcher that waits to be restarted keeps its port open, and only its router's refusal shows it. */
async function refusingParties(connection: Connection): Promise<number[]> {
  const { envelope } = genesisProbe(connection);
  const routers = connection.routers.map((each) => new Router(new NodeConnection(each, connection.identity.tls)));
  const refuses = (router: Router) =>
    router
      .send(envelope)
      .then(
        ({ status }) => status !== SUCCESS,
        () => true,
      )
      .finally(() => router.close());
  const answers = await Promise.all(routers.map(refuses));
  return routers.filter((_, index) => answers[index]).map(({ link }) => link.endpoint.partyId);
}

/** The parties for whose sake nothing can be ordered, or none when a quorum takes transactions. It sends one. */
export async function partiesThatStall(connection: Connection, peers: readonly Peer[]): Promise<number[]> {
  let stalled: number[] = [];
  const canOrder = async () => {
    const found = await Promise.all([absentParties(peers, connection.identity.tls), refusingParties(connection)]);
    stalled = [...new Set(found.flat())];
    return hasQuorum({ nodes: peers }, stalled);
  };
  return (await pollUntil(canOrder, COME_BACK_MS, POLL_MS)) ? [] : stalled;
}
