import { sha256 } from "../../util/digest.js";
import type { OpenableDestination } from "../job.js";
import { addressInside } from "../repository/address.js";
import type { Repository } from "../repository/restic.js";
import type { Owner } from "./labels.js";

// restic loads a repository's whole index for each snapshot, adds a file to that index each time, and can take none
// while a prune runs. So the last minutes go into two small repositories inside the main one. They take turns, and the
// one at rest is emptied once the main one has what it held.

/** They open with a digest of the main one's master key, so that they follow each change of its passwords. */
export async function recentDestinations(
  main: Repository,
  destination: OpenableDestination,
  { genesisHash, job }: Owner,
): Promise<OpenableDestination[]> {
  const password = sha256(await main.masterKey()).toString("hex");
  return ["a", "b"].map((letter) => ({
    ...destination,
    repository: addressInside(destination.repository, `recent-${genesisHash.slice(0, 12)}-${job}-${letter}`),
    password,
  }));
}
