import { isOrderingRole } from "../args/roles.js";
import { partyIdsOf, readConfigBlock } from "../channel/config-block.js";
import { UnreachableError } from "../ledger/errors.js";
import { withPeersAsked } from "../lifecycle/peers.js";
import { partiesInTheWay, partiesThatStall } from "../lifecycle/spare-party.js";
import { Turns } from "../lifecycle/turns.js";
import { peersIn } from "../manifest/peers.js";
import { latestConfigBlock, loadNetwork } from "../manifest/store.js";
import type { Place } from "../model/manifest.js";
import { folderOf, type Network } from "../model/network.js";
import { runningNodes } from "../runtimes/nodes.js";
import { FabricXError } from "../util/errors.js";

/** Without a committer nobody can read whose turn it is, and this run may be what mends it. The parties are still counted. */
async function takeTurn(turns: Turns): Promise<number> {
  try {
    return await turns.take(console.error);
  } catch (error) {
    if (!(error instanceof UnreachableError)) throw error;
    console.error(`The others cannot be told of this restart. ${error.message}`);
    return 0;
  }
}

async function waitForTurn(known: Network, partyId: number): Promise<void> {
  const own = known.nodes.filter((node) => node.partyId === partyId && isOrderingRole(node.role));
  if (own.length === 0 || (await runningNodes(own)).length < own.length) return;
  const { connection, manifest, folder } = await withPeersAsked(known);
  const peersNow = () => peersIn(manifest.name, readConfigBlock(latestConfigBlock(folder)).spec);
  // When nothing is ordered, there is no quorum to keep.
  if ((await partiesThatStall(connection, peersNow())).length > 0) return;
  const turns = new Turns(connection);
  try {
    const turnBlock = await takeTurn(turns);
    // The turn before may have changed the channel.
    await withPeersAsked(known);
    const peers = peersNow();
    const blockers = await partiesInTheWay(
      connection,
      peers,
      { partyIds: partyIdsOf({ nodes: peers }), out: [partyId] },
      turnBlock,
    );
    if (blockers.length === 0) return;
    await turns.end().catch(() => {});
    const names = blockers.map((id) => `party ${id} (${peers.find((peer) => peer.partyId === id)!.mspId})`);
    throw new FabricXError(
      `Restarting party ${partyId} would cost the quorum while ${names.join(" and ")} is down or behind. ` +
        'None of its nodes was touched. Run "up" again when that is back.',
    );
  } finally {
    turns.close();
  }
}

/** One process serves one run, in which a party restarts once. */
const cleared = new Map<string, Promise<void>>();

/**
 * In a consortium, holds a party's restart until no other organisation restarts and the rest keep the quorum. `isOut` says
 * that the channel has taken the party out already, so that its restart can cost nothing.
 */
export function clearTheWay(place: Place, partyId: number, { isOut = false } = {}): Promise<void> {
  const key = `${place.owner}/${partyId}`;
  if (!cleared.has(key)) {
    const network = loadNetwork(folderOf(place));
    cleared.set(key, isOut || !network.manifest.consortium ? Promise.resolve() : waitForTurn(network, partyId));
  }
  return cleared.get(key)!;
}
