import { join } from "node:path";
import { containersHealedFromHere, healedFromHere } from "../lifecycle/healers.js";
import { selectNodes } from "../manifest/selection.js";
import { loadNetwork, readManifest } from "../manifest/store.js";
import { isInTransition } from "../manifest/transition.js";
import { HEALING_FILE } from "../model/healing.js";
import { readIfPresent, writePrivateFile } from "../os/files.js";
import { driverOf } from "../runtimes/nodes.js";
import { trimLog } from "../runtimes/process/log.js";
import { Supervisor } from "../runtimes/process/supervisor.js";
import { sleep } from "../util/wait.js";
import { Backoff } from "./backoff.js";
import type { Charge } from "./charge.js";
import { Healer } from "./healer.js";
import { Journal } from "./journal.js";
import { canRevive, revive } from "./revive.js";

// The program of a `Supervisor`. It loads all its code at once, because the package may be moved while it runs.

const PASS_MS = 500;
/** Long enough for an engine that restarts to bring its containers back. */
const CONTAINERS_GRACE_MS = 120_000;
const ASK_ENGINE_EVERY_MS = 10_000;

const networkFolder = process.argv[2]!;
const reportPath = join(networkFolder, HEALING_FILE);
const supervisor = new Supervisor(networkFolder);
const backoff = new Backoff();
const journal = new Journal({
  read: () => Promise.resolve(readIfPresent(reportPath)),
  write: (text) => Promise.resolve(writePrivateFile(reportPath, text)),
});
let containersRanAt = performance.now();

function openCharge(): Promise<Charge | undefined> {
  // During a change, consenters wait for their new files on purpose.
  if (isInTransition(networkFolder)) return Promise.resolve(undefined);
  const network = loadNetwork(networkFolder);
  return Promise.resolve({ network, own: healedFromHere(network) });
}

async function restart(name: string, folder: string): Promise<void> {
  const network = loadNetwork(networkFolder);
  const node = selectNodes(network, [name])[0]!;
  if (!(await canRevive(network, node)) || !backoff.allows(name)) return;
  await revive(network, node, folder);
  journal.record({ node: name, fault: "crash", text: `${name} had died, and was started again` });
}

function containers() {
  if (!readManifest(networkFolder)) return [];
  return containersHealedFromHere(loadNetwork(networkFolder, { evenIfRestoring: true }));
}

/** An engine that cannot be asked may well have some. */
async function doContainersRun(): Promise<boolean> {
  for (const node of containers()) {
    if (
      await driverOf(node)
        .runId()
        .catch(() => "unknown")
    )
      return true;
  }
  return false;
}

async function hasContainers(): Promise<boolean> {
  if (containers().length === 0) return false;
  const isDue = performance.now() > containersRanAt + ASK_ENGINE_EVERY_MS;
  if (isDue && (await doContainersRun())) containersRanAt = performance.now();
  return performance.now() < containersRanAt + CONTAINERS_GRACE_MS;
}

/** Says whether there is anything left to watch. */
async function pass(): Promise<boolean> {
  if (supervisor.liveProcess()?.pid !== process.pid) return false;
  const wantedNodes = supervisor.wantedNodes();
  if (wantedNodes.length === 0 && !(await hasContainers())) {
    await supervisor.resign(doContainersRun);
    return false;
  }
  const dead = wantedNodes.filter(({ isLive }) => !isLive);
  await Promise.all(dead.map(({ name, folder }) => journal.attempt(name, () => restart(name, folder))));
  for (const log of [supervisor.log, ...wantedNodes.map(({ folder }) => join(folder, "node.log"))]) trimLog(log);
  if (journal.hasUnsaved) await journal.save();
  return true;
}

async function main(): Promise<void> {
  // A full disk must not end the one process that brings the nodes back afterwards.
  process.stdout.on("error", () => {});
  void new Healer(openCharge, journal).run(new AbortController().signal);
  do await sleep(PASS_MS);
  while (
    await pass().catch((error: unknown) => {
      journal.complain("supervisor", error);
      return true;
    })
  );
  process.exit(0);
}

void main();
