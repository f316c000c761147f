import { Consensus, innerEndpoint } from "../ledger/consenters.js";
import { type Copy, openCopies } from "../ledger/copies.js";
import type { Connection } from "../model/connection.js";
import { type Network, peersOf } from "../model/network.js";
import { digestOf } from "../util/digest.js";

/** Through a firewall, an assembler that works would look like one that hangs. */
function withInnerAssemblers(network: Network): Connection {
  const assemblers = network.connection.assemblers.map((endpoint) => {
    const node = network.nodes.find(({ name }) => name === endpoint.node);
    return (node && innerEndpoint(network, node)) ?? endpoint;
  });
  return { ...network.connection, assemblers };
}

/** A healer's connections. They stay open between looks, since each new one to a container costs an `exec`. */
export class Links {
  #open: { digest: string; consensus: Consensus; copies: Copy[] } | undefined;

  to(network: Network): { consensus: Consensus; copies: readonly Copy[] } {
    const digest = digestOf([network.nodes, peersOf(network), network.connection]);
    if (this.#open?.digest === digest) return this.#open;
    this.close();
    this.#open = { digest, consensus: new Consensus(network), copies: openCopies(withInnerAssemblers(network)) };
    return this.#open;
  }

  assemblersOf(network: Network): Copy[] {
    return this.to(network).copies.filter(({ name }) =>
      network.connection.assemblers.some(({ node }) => node === name),
    );
  }

  async #answers(network: Network, name: string): Promise<boolean> {
    const assembler = this.assemblersOf(network).find((copy) => copy.name === name);
    if (!assembler) return (await this.to(network).consensus.byConsenter()).has(name);
    return assembler.tip().then(Boolean, () => false);
  }

  /** Asks a consenter or an assembler on a new connection. If it answers there, the fault was in these, which are given up. */
  async isStillSilent(network: Network, name: string): Promise<boolean> {
    const fresh = new Links();
    const answers = await fresh.#answers(network, name).finally(() => fresh.close());
    if (answers) this.close();
    return !answers;
  }

  close(): void {
    this.#open?.consensus.close();
    this.#open?.copies.forEach((copy) => copy.close());
    this.#open = undefined;
  }
}
