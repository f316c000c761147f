import { canCommit } from "../../lifecycle/availability.js";
import { waitUntilCaughtUp } from "../../lifecycle/catch-up.js";
import { withPeersAsked } from "../../lifecycle/peers.js";
import { loadNetwork } from "../../manifest/store.js";
import { loadInTransition, withChannelParties } from "../../manifest/transition.js";
import type { Place } from "../../model/manifest.js";
import { folderOf } from "../../model/network.js";
import { isKnown } from "../../os/pulumi-internals.js";
import { runningNodes } from "../../runtimes/nodes.js";
import { FabricXError } from "../../util/errors.js";
import type { ResourceSteps } from "../resource.js";

export interface Inputs {
  readonly place: Place;
  /** A digest of the runs of the nodes that it waits for. */
  readonly runs: string;
}

const diff = (olds: { runs: string }, news: Inputs) => (olds.runs === news.runs ? "same" : "update");

/** Done when a transaction has been ordered and every committer has it. */
export const ready: ResourceSteps<Inputs, { runs: string; blockNumber: number }> = {
  diff,
  async create({ place, runs }) {
    const folder = folderOf(place);
    const { blockNumber } = await waitUntilCaughtUp(loadInTransition(folder), loadNetwork(folder).nodes, console.error);
    return { runs, blockNumber };
  },
};

export interface GateInputs extends Inputs {
  readonly partyId: number;
  /** The parties whose turn is still to come. There are none in a new network, where all start at once. */
  readonly later: readonly number[];
}

/** Holds back the next party's restarts until this party is back and has caught up. */
export const gate: ResourceSteps<GateInputs, { runs: string }> = {
  diff,
  async create({ place, partyId, later, runs }) {
    // Only under --continue-on-error, since Pulumi does not know that a gate follows its nodes.
    if (!runs || !isKnown(runs))
      throw new FabricXError(`A node of party ${partyId} failed, so no later party is touched.`);
    if (later.length === 0) return { runs };
    const folder = folderOf(place);
    const own = loadNetwork(folder).nodes.filter((node) => node.partyId === partyId);
    const network = await withPeersAsked(loadInTransition(folder));
    const running = await runningNodes(network.nodes);
    // When the network is down, waiting would protect nothing and would keep the parties that it needs from starting.
    if (canCommit(withChannelParties(network), running)) await waitUntilCaughtUp(network, own, console.error);
    return { runs };
  },
};
