import { folderOf, loadNetwork } from "../../lib/manifest/store.js";
import type { Place } from "../../lib/manifest/types.js";
import { canCommit, runningNodes } from "../../lib/operations/control.js";
import { proveReady } from "../../lib/operations/readiness.js";
import type { Provider } from "./provider.js";

export interface Inputs {
  readonly place: Place;
  /** A digest of the runs of the nodes that it waits for. */
  readonly runs: string;
}

const diff = (olds: { runs: string }, news: Inputs) => (olds.runs === news.runs ? "same" : "update");

/** Done when a transaction has been ordered and every committer has it. */
export const ready: Provider<Inputs, { runs: string; blockNumber: number }> = {
  diff,
  async create({ place, runs }) {
    return { runs, blockNumber: (await proveReady(loadNetwork(folderOf(place)))).blockNumber };
  },
};

/** Holds back the next party's restarts until this party is back and level. */
export const gate: Provider<Inputs & { partyId: number }, { runs: string }> = {
  diff,
  create: ({ runs }) => ({ runs }),
  async update(_olds, { place, partyId, runs }) {
    const network = loadNetwork(folderOf(place));
    const running = await runningNodes(network.nodes);
    // When the network is down, waiting would protect nothing and would keep the parties that it needs from starting.
    if (canCommit(network, running) && running.some((node) => node.partyId > partyId)) {
      await proveReady(
        network,
        network.nodes.filter((node) => node.partyId === partyId),
      );
    }
    return { runs };
  },
};
