import { cpSync, existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { readConfigBlock } from "../channel/config-block.js";
import type { Endpoint } from "../model/connection.js";
import type { Network } from "../model/network.js";
import { digestOf } from "../util/digest.js";
import { CREDENTIALS_FILE, latestConfigBlock, loadNetwork, MANIFEST_FILE } from "./store.js";

// While a change is under way, the manifest says how the network will be, and some nodes still run as it was.

const earlierFolderOf = (folder: string) => join(folder, "earlier");

export function isInTransition(folder: string): boolean {
  return existsSync(earlierFolderOf(folder));
}

/** Whether the change that is under way adds this node. */
export function isJoining(folder: string, name: string): boolean {
  return isInTransition(folder) && !loadNetwork(earlierFolderOf(folder)).nodes.some((node) => node.name === name);
}

/** Keeps the manifest as it is, unless an unfinished change has already kept one. */
export function beginTransition(folder: string): void {
  if (isInTransition(folder) || !existsSync(join(folder, MANIFEST_FILE))) return;
  const draft = `${earlierFolderOf(folder)}.new`;
  for (const name of [MANIFEST_FILE, CREDENTIALS_FILE]) cpSync(join(folder, name), join(draft, name));
  renameSync(draft, earlierFolderOf(folder));
}

export function endTransition(folder: string): void {
  if (isInTransition(folder)) renameSync(earlierFolderOf(folder), `${earlierFolderOf(folder)}.new`);
  rmSync(`${earlierFolderOf(folder)}.new`, { recursive: true, force: true });
}

/** The network with the nodes, endpoints and admins that it had too, as a client of an organisation that stays. */
export function loadInTransition(folder: string, options?: Parameters<typeof loadNetwork>[1]): Network {
  const now = loadNetwork(folder, options);
  if (!isInTransition(folder)) return now;
  const earlier = loadNetwork(earlierFolderOf(folder));
  const wayTo = ({ address, tunnel }: Endpoint) => digestOf([address, tunnel?.port]);
  const isGone = (among: readonly Endpoint[]) => (each: Endpoint) =>
    !among.some((other) => wayTo(other) === wayTo(each));
  const renamed = (each: Endpoint) => ({ ...each, node: `${each.node} (earlier)` });
  const both = (kind: "routers" | "assemblers") => [
    ...now.connection[kind],
    ...earlier.connection[kind].filter(isGone(now.connection[kind])).map(renamed),
  ];
  const apis = now.connection.committers.flatMap(({ sidecar, query }) => [sidecar, query]);
  const committers = earlier.connection.committers
    .filter(({ sidecar, query }) => [sidecar, query].some(isGone(apis)))
    .map((each) => ({ ...each, sidecar: renamed(each.sidecar) }));
  const isKnown = ({ mspId }: { mspId: string }) => earlier.manifest.organisations.some((each) => each.mspId === mspId);
  return {
    ...now,
    nodes: [...now.nodes, ...earlier.nodes.filter(({ name }) => !now.nodes.some((node) => node.name === name))],
    credentials: { ...now.credentials, admins: [...now.credentials.admins, ...earlier.credentials.admins] },
    connection: {
      ...now.connection,
      routers: both("routers"),
      assemblers: both("assemblers"),
      committers: [...now.connection.committers, ...committers],
      identity: now.credentials.clients.find(isKnown) ?? now.connection.identity,
    },
  };
}

/** The network with the parties that the channel has now, whose quorum is the one that counts. */
export function withChannelParties(network: Network): Network {
  const { nodes } = readConfigBlock(latestConfigBlock(network.folder)).spec;
  const parties = nodes.filter(({ role }) => role === "consenter").map(({ partyId, mspId }) => ({ partyId, mspId }));
  return { ...network, manifest: { ...network.manifest, parties } };
}
