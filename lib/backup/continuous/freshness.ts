import { openCopies } from "../../ledger/copies.js";
import { loadNetwork, readManifest } from "../../manifest/store.js";
import { networkFolder } from "../../os/folders.js";
import { highestWitnessed } from "../../protocol/quorum.js";
import { sleep, successfulResults } from "../../util/wait.js";
import type { OpenableDestination } from "../job.js";
import { maskAddresses } from "../secrets.js";
import { readCatalogue } from "./catalogue.js";
import { coverageOf, endOf, type Gap, historiesIn, lastStretchOf, type Window } from "./history.js";
import type { Owner } from "./labels.js";
import type { RepositoryReport } from "./report.js";

/** After a long rest, the newest shipped block is old although the next has waited only a moment. */
const SECOND_LOOK_MS = 5000;

/** What a repository itself shows of the shipping, whatever the shipper says. */
export interface Shipping extends RepositoryReport {
  /** Of the newest shipped block, plus one. */
  readonly height?: number;
  readonly lagBlocks?: number;
  /** The histories that restores have left behind, and that can still be restored. */
  readonly leftBehind: readonly (Window & { readonly history: string })[];
}

/** Nothing, when the network is not deployed here or does not answer. */
async function liveHeight(home: string, name: string): Promise<number | undefined> {
  const folder = networkFolder(name, home);
  if (!readManifest(folder)) return undefined;
  const { connection, manifest } = loadNetwork(folder);
  const copies = openCopies(
    manifest.ordering === "arma" ? { ...connection, committers: [] } : { ...connection, assemblers: [] },
  );
  const heights = await successfulResults(copies.map(async (copy) => (await copy.tip()).height));
  copies.forEach((copy) => copy.close());
  return highestWitnessed(heights, manifest.ordering === "arma" ? manifest.parties.length : 1);
}

async function look(destination: OpenableDestination, owner: Omit<Owner, "job"> & Partial<Owner>, home: string) {
  const askedAt = Date.now();
  const [live, catalogue] = await Promise.all([liveHeight(home, owner.network), readCatalogue(destination, owner)]);
  const all = historiesIn(catalogue.parts);
  const [present, ...others] = all;
  const last = present && endOf(lastStretchOf(present));
  const { window, gaps = [] as Gap[] } = present ? coverageOf(present, all, catalogue) : {};
  const leftBehind = others.flatMap((history) => {
    const left = coverageOf(history, all, catalogue).window;
    return left ? [{ history: lastStretchOf(history).segment.id, ...left }] : [];
  });
  const lagBlocks = last && live !== undefined ? Math.max(0, live - last.end.height) : undefined;
  const lagSeconds = last && lagBlocks ? Math.max(0, askedAt - Date.parse(last.time)) / 1000 : lagBlocks;
  const repository = maskAddresses(destination.repository);
  const error = catalogue.problems[0];
  return {
    repository,
    height: last?.end.height,
    window,
    gaps,
    lagSeconds,
    lagBlocks,
    leftBehind,
    error,
  } satisfies Shipping;
}

export async function readShipping(
  destination: OpenableDestination,
  owner: Omit<Owner, "job"> & Partial<Owner>,
  { home, maxLagSeconds }: { home: string; maxLagSeconds: number },
): Promise<Shipping> {
  const first = await look(destination, owner, home);
  if ((first.lagSeconds ?? 0) <= maxLagSeconds) return first;
  await sleep(SECOND_LOOK_MS);
  return look(destination, owner, home);
}
