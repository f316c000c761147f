import { databaseOfParty } from "../../database/committers.js";
import { databaseOf } from "../../database/session.js";
import type { Copy } from "../../ledger/copies.js";
import type { Network } from "../../model/network.js";
import { finishAll, successfulResults } from "../../util/wait.js";
import { findLongKeys, type LongKey } from "./find.js";
import { admitLongKeys, limitsKeys } from "./tables.js";

// Fault: Postgres cannot index a key or a transaction id of about 2,700 bytes, and the committer tries to store it for
//   ever. Any member's client can send such an id.
// Seen as: a sidecar that stands still, with such a transaction in the blocks that it lacks.
// Cure: index that table so that any length fits. The transaction then gets the status that the committer had already
//   given it, so committers agree whenever each is cured.
// Needed by: committer 1.0.4 on Postgres.
// Upstream: no issue is known.

/** An assembler or a sidecar that has answered. */
export interface Height {
  readonly name: string;
  readonly partyId: number;
  readonly height: number;
}

/** What keeps this sidecar from the other copies' height. A database that cannot be asked is taken to need the cure. */
export async function longKeysBefore(network: Network, sidecar: Height, copies: readonly Height[]): Promise<LongKey[]> {
  const { connection, manifest } = network;
  const external = manifest.databases?.find(({ partyId }) => partyId === sidecar.partyId);
  const [highest] = copies
    .filter(({ name }) => connection.assemblers.some(({ node }) => node === name))
    .sort((a, b) => b.height - a.height);
  if (!highest || (external && external.kind !== "postgres")) return [];
  const isInTheWay = async ({ table }: LongKey) =>
    limitsKeys(databaseOf(databaseOfParty(network, sidecar.partyId)), table);
  const found: LongKey[] = [];
  for (const key of await findLongKeys(connection, highest, sidecar.height)) {
    if (await isInTheWay(key).catch(() => true)) found.push(key);
  }
  return found;
}

/** Finds the committers that a long key has halted, and frees them. */
export class HaltedCommitters {
  #heights = new Map<string, number>();

  /** Only a sidecar whose height is that of the last look is examined, so looks must be some seconds apart. */
  async cure(network: Network, copies: readonly Copy[], report: (sidecar: string, text: string) => void) {
    // The development orderer cannot say how high it is.
    if (network.manifest.ordering !== "arma") return;
    const seen = await successfulResults(
      copies.map(async (copy) => ({ name: copy.name, partyId: copy.partyId, height: (await copy.tip()).height })),
    );
    const earlier = this.#heights;
    this.#heights = new Map(seen.map(({ name, height }) => [name, height]));
    const isOwnSidecar = (name: string) => network.nodes.some((node) => node.name === name && node.role === "sidecar");
    const still = seen.filter(({ name, height }) => isOwnSidecar(name) && earlier.get(name) === height);
    const cures = still.map(async (sidecar) => {
      for (const { table, description } of await longKeysBefore(network, sidecar, seen)) {
        await admitLongKeys(databaseOf(databaseOfParty(network, sidecar.partyId)), table);
        report(sidecar.name, `${sidecar.name} was halted: ${description}. Table ${table.name} now takes any length.`);
      }
    });
    await finishAll(cures);
  }
}
