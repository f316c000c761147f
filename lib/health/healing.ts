import { join } from "node:path";
import { healerSites } from "../lifecycle/healers.js";
import { isInTransition } from "../manifest/transition.js";
import { type ActCount, HEALING_FILE, HEALING_FORMAT, type HealingAct, type HealingReport } from "../model/healing.js";
import type { Network } from "../model/network.js";
import { parseVersioned, readIfPresent } from "../os/files.js";

/** Four of a healer's heartbeats. */
const SILENT_MS = 120_000;

/** What all of a network's healers have done. */
export interface Healing {
  /** The latest, oldest first. */
  readonly acts: readonly HealingAct[];
  readonly counts: readonly ActCount[];
  /** A change has begun and not ended, and healers wait for that. */
  readonly isPaused: boolean;
  /** The network has pods, and no healer for them. */
  readonly lacksHealer: boolean;
  /** How many of the healers that a platform should run have not reported lately. */
  readonly silentHealers: number;
}

/** A report that cannot be read must not hide the state of the network. */
function parseReport(text: string | Buffer | undefined): HealingReport | undefined {
  try {
    return text ? parseVersioned<HealingReport>(Buffer.from(text), "A healer's report", HEALING_FORMAT) : undefined;
  } catch {
    return undefined;
  }
}

export async function readHealing(network: Network, now = Date.now()): Promise<Healing> {
  const { name, healing } = network.manifest;
  const sites = healerSites(network);
  const asked = healing === "pods" ? sites : [];
  const notes = await Promise.all(asked.map(({ healers, home }) => healers.read(home, name).catch(() => undefined)));
  const ofSites = notes.map((each) => parseReport(each?.report));
  const own = parseReport(readIfPresent(join(network.folder, HEALING_FILE)));
  const reports = [own, ...ofSites].filter((report) => report !== undefined);
  return {
    acts: reports.flatMap(({ acts }) => acts).sort((a, b) => a.time.localeCompare(b.time)),
    counts: reports.flatMap(({ counts }) => counts),
    isPaused: isInTransition(network.folder) || notes.some((each) => each?.isPaused),
    lacksHealer: healing === undefined && sites.length > 0,
    silentHealers: ofSites.filter((report) => !report || now - Date.parse(report.writtenAt) > SILENT_MS).length,
  };
}
