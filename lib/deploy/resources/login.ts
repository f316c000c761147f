import { startOneNode } from "../../lifecycle/control.js";
import { loadNetwork, readManifest } from "../../manifest/store.js";
import type { Place } from "../../model/manifest.js";
import { folderOf } from "../../model/network.js";
import { driverOf } from "../../runtimes/nodes.js";
import { FabricXError } from "../../util/errors.js";
import type { ResourceSteps } from "../resource.js";

export interface Inputs {
  readonly place: Place;
  /** The database's name among the nodes. */
  readonly node: string;
  readonly username: string;
  readonly password: string;
}

const logins = () => import("../../database/logins.js");

/** The database, when it exists and is set up for another login than this. */
async function databaseOfOther({ place, node: name, username }: Omit<Inputs, "password">) {
  const network = readManifest(folderOf(place)) && loadNetwork(folderOf(place));
  const node = network?.nodes.find((each) => each.name === name);
  const current = node && (await driverOf(node).installedFiles()).username?.toString().trim();
  return network && node && current && current !== username ? { network, node } : undefined;
}

/** One generation of a database's password. A new database makes its first login by itself. */
export const login: ResourceSteps<Inputs, Omit<Inputs, "password">> = {
  check(olds, { node, password }) {
    if (!olds || olds.password === password) return;
    throw new FabricXError(
      `The password of ${node} would be made anew, and the database would not learn of it. ` +
        "Leave --replace out, and raise databasePasswordGeneration instead.",
    );
  },
  diff: () => "same",
  async create({ place, node, username, password }) {
    const found = await databaseOfOther({ place, node, username });
    if (found) {
      await startOneNode(found.network, found.node);
      await (await logins()).addLogin(found.node, username, password);
    }
    return { place, node, username };
  },
  async delete(olds) {
    const found = await databaseOfOther(olds);
    if (found && (await driverOf(found.node).state()) === "running")
      await (await logins()).endLogin(found.node, olds.username);
  },
};
