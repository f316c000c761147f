import { join } from "node:path";
import { folderLocation, NO_PORT, type NodeHandle } from "../model/locations.js";
import { listIfPresent } from "../os/files.js";
import { LOOPBACK } from "../os/sockets.js";

// A continuous backup's shipper runs as a process node does, so that the supervisor, `logs`, `stop` and `start` serve it.
// It is not in the manifest, because only one machine runs it.

const NAME = "shipper";
/** A stack file's backup has this name. */
const USUAL_JOB = "default";

function handleOf(networkFolder: string, name: string): NodeHandle {
  const location = folderLocation(networkFolder, name);
  return { name, role: "shipper", partyId: 0, port: NO_PORT, listenAddress: LOOPBACK, location };
}

export const shipperOf = (networkFolder: string, job: string) =>
  handleOf(networkFolder, job === USUAL_JOB ? NAME : `${NAME}-${job}`);

/** Those that are installed on this machine. */
export function shippersIn(networkFolder: string): NodeHandle[] {
  return listIfPresent(join(networkFolder, "nodes"))
    .filter((name) => name.split("-")[0] === NAME)
    .map((name) => handleOf(networkFolder, name));
}
