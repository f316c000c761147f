import { isOrderingRole } from "../args/roles.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { quorumOf } from "../protocol/quorum.js";
import { listNodeCertificates } from "./certificates.js";

/** It names the network, so that a variable which was left behind permits nothing on another. */
export const RENEWAL_VARIABLE = "FABRICX_RENEW_EXPIRED";

/** A wrong clock makes any network look expired, so only a person may ask for the cure. */
export const mayRenewExpired = (network: string) => process.env[RENEWAL_VARIABLE] === network;

/** The parties that have an ordering node with an expired certificate, or none while the others make a quorum. */
export async function expiredQuorum({ nodes, manifest }: Network): Promise<number[]> {
  const expired = new Set<number>();
  const inspect = async (node: NodeHandle) => {
    const certificates = await listNodeCertificates(node, "due").catch(() => []);
    if (certificates.some(({ due }) => due === "expired")) expired.add(node.partyId);
  };
  await Promise.all(nodes.filter(({ role }) => isOrderingRole(role)).map(inspect));
  const count = manifest.parties.length;
  return count - expired.size < quorumOf(count) ? [...expired].sort((a, b) => a - b) : [];
}
