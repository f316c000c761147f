import { partyIdsOf, readConfigBlock } from "../channel/config-block.js";
import { latestConfigBlock, type Network } from "../manifest/store.js";
import { driverOf } from "../nodes/lifecycle.js";
import { isOrderingRole } from "../plan/roles.js";

/**
 * The order in which parties take a change. One that is down comes first, or restarting another would cost the quorum.
 * The rest go from the highest id down: the lead passes to the next id up, and would otherwise restart with every party.
 * Those that have no seat yet come last, in the order that Arma admits them.
 */
export async function turnsOf({ folder, nodes }: Network, partyIds: readonly number[]): Promise<number[]> {
  const seated = partyIdsOf(readConfigBlock(latestConfigBlock(folder)).spec);
  const candidates = nodes.filter(({ partyId }) => seated.includes(partyId));
  const states = await Promise.all(
    candidates.map((node) =>
      driverOf(node)
        .state()
        .catch(() => "running"),
    ),
  );
  // A committer's node that is missing may have yet to be made.
  const down = candidates.filter(
    ({ role }, index) => states[index] === "stopped" || (states[index] === "missing" && isOrderingRole(role)),
  );
  const rankOf = (id: number) => {
    const roles = down.filter(({ partyId }) => partyId === id).map(({ role }) => role);
    return roles.some(isOrderingRole) ? 0 : roles.length > 0 ? 1 : 2;
  };
  return [
    ...partyIds.filter((id) => seated.includes(id)).sort((a, b) => rankOf(a) - rankOf(b) || b - a),
    ...partyIds.filter((id) => !seated.includes(id)).sort((a, b) => a - b),
  ];
}
