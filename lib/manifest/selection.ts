import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { FabricXError } from "../util/errors.js";
import { quote, suggest } from "../util/text.js";
import { monitorsOf } from "./monitors.js";
import { shippersIn } from "./shippers.js";

/** The named nodes and those of the party, or all when neither is given. */
export function selectNodes(network: Network, names: readonly string[], partyId?: number): NodeHandle[] {
  const nodes = [...network.nodes, ...monitorsOf(network), ...shippersIn(network.folder)];
  const known = nodes.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new FabricXError(`There is no node ${quote(unknown)}. ${suggest(unknown, known)}.`);
  const partyIds = [...new Set(network.nodes.map((node) => node.partyId))];
  if (partyId !== undefined && !partyIds.includes(partyId)) {
    throw new FabricXError(`No node belongs to party ${partyId}. Use one of: ${partyIds.join(", ")}.`);
  }
  if (names.length === 0 && partyId === undefined) return nodes;
  return nodes.filter((node) => names.includes(node.name) || node.partyId === partyId);
}
