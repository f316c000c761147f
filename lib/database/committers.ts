import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { expected } from "../util/errors.js";
import type { DatabaseAccess } from "./connection.js";

/** Where one committer keeps its state: a node of the network, or a server that somebody else runs. */
export type CommitterDatabase = NodeHandle | DatabaseAccess;

export const isExternal = (database: CommitterDatabase): database is DatabaseAccess => "endpoints" in database;

export function externalDatabasesOf({ manifest, credentials }: Network): DatabaseAccess[] {
  return (manifest.databases ?? []).map((each) => ({
    ...each,
    password: expected(credentials.databasePasswords?.[each.name], `the password of ${each.name}`),
  }));
}

export function databasesOf(network: Network): CommitterDatabase[] {
  return [...network.nodes.filter(({ role }) => role === "postgres"), ...externalDatabasesOf(network)];
}

/** The database of a party's committer. */
export function databaseOfParty(network: Network, partyId: number): CommitterDatabase {
  const isOwn = (each: { partyId: number }) => each.partyId === partyId;
  const node = network.nodes.filter(isOwn).find(({ role }) => role === "postgres");
  return node ?? expected(externalDatabasesOf(network).find(isOwn), `the database of party ${partyId}`);
}
