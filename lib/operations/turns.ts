import { partyIdsOf, readConfigBlock } from "../channel/config-block.js";
import { latestConfigBlock, type Network } from "../manifest/store.js";
import { driverOf } from "../nodes/lifecycle.js";
import { isOrderingRole } from "../plan/roles.js";

/**
 * The order in which parties take a change. One that is down comes first, or restarting another would cost the quorum.
 * A party that has no seat yet is not down, nor is a committer's node that has yet to be made.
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
  const down = candidates.filter(
    ({ role }, index) => states[index] === "stopped" || (states[index] === "missing" && isOrderingRole(role)),
  );
  const rankOf = (id: number) => {
    const roles = down.filter(({ partyId }) => partyId === id).map(({ role }) => role);
    return roles.some(isOrderingRole) ? 0 : roles.length > 0 ? 1 : 2;
  };
  return partyIds.toSorted((a, b) => rankOf(a) - rankOf(b));
}
