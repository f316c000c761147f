import { existsSync } from "node:fs";
import { join } from "node:path";
import { isCommitterRole } from "../../args/roles.js";
import { loadNetwork, readManifest, RESTORING_FILE } from "../../manifest/store.js";
import type { NodeHandle } from "../../model/locations.js";
import type { Network } from "../../model/network.js";
import { networkFolder } from "../../os/folders.js";
import { FabricXError } from "../../util/errors.js";
import type { Snapshot } from "../repository/snapshots.js";
import type { RestoreRequest } from "./types.js";

export function deployedNetwork({ network, genesisHash }: Snapshot, home: string): Network | undefined {
  const folder = networkFolder(network, home);
  const manifest = readManifest(folder);
  if (manifest && manifest.genesisHash !== genesisHash) {
    throw new FabricXError(
      `The network ${network} that is deployed here has another genesis block than the backup. Destroy it first, or restore into another FABRICX_HOME.`,
    );
  }
  return manifest && loadNetwork(folder, { evenIfRestoring: true });
}

/** The nodes of the one party or committer that was asked for, or `undefined` for the whole network. */
export function partOf(network: Network | undefined, { party, committer }: RestoreRequest): NodeHandle[] | undefined {
  const partyId = party ?? committer;
  if (partyId === undefined) return undefined;
  if (party !== undefined && committer !== undefined) throw new FabricXError("Use either --party or --committer.");
  if (!network || existsSync(join(network.folder, RESTORING_FILE))) {
    throw new FabricXError("There is no live network here for it to join. Restore the whole network.");
  }
  const candidates = network.nodes.filter(({ role }) =>
    committer === undefined ? role !== "orderer" : isCommitterRole(role),
  );
  const nodes = candidates.filter((node) => node.partyId === partyId);
  if (nodes.length > 0) return nodes;
  const known = [...new Set(candidates.map((node) => node.partyId))].join(", ");
  throw new FabricXError(
    `Party ${partyId} has no ${committer === undefined ? "node" : "committer"}. Use one of: ${known}.`,
  );
}

/** What in a request asks for one whole backup as it is, and so for no point. */
export function narrowingOf({ id, party, committer }: RestoreRequest): string | undefined {
  if (id !== undefined && id !== "latest") return "a backup's id";
  if (party !== undefined) return "--party";
  return committer === undefined ? undefined : "--committer";
}
