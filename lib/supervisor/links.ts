import { Consensus } from "../ledger/consenters.js";
import { type Copy, openCopies } from "../ledger/copies.js";
import { type Network, peersOf } from "../model/network.js";
import { digestOf } from "../util/digest.js";

/** A healer's connections. They stay open between looks, since each new one to a container costs an `exec`. */
export class Links {
  #open: { digest: string; consensus: Consensus; copies: Copy[] } | undefined;

  to(network: Network): { consensus: Consensus; copies: readonly Copy[] } {
    const digest = digestOf([network.nodes, peersOf(network), network.connection]);
    if (this.#open?.digest === digest) return this.#open;
    this.close();
    this.#open = { digest, consensus: new Consensus(network), copies: openCopies(network.connection) };
    return this.#open;
  }

  close(): void {
    this.#open?.consensus.close();
    this.#open?.copies.forEach((copy) => copy.close());
    this.#open = undefined;
  }
}
