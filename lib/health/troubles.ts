import { join } from "node:path";
import { listCertificates } from "../lifecycle/certificates.js";
import { containersHealedFromHere } from "../lifecycle/healers.js";
import { RollCall } from "../lifecycle/roll-call.js";
import {
  isWorking,
  type NetworkStatus,
  type NodeStatus,
  readNetworkStatus,
  readNodeStatus,
} from "../lifecycle/status.js";
import { monitorsOf } from "../manifest/monitors.js";
import { shippersIn } from "../manifest/shippers.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { nodeName } from "../model/node-names.js";
import { spaceIn } from "../runtimes/contract/disk-use.js";
import { capabilitiesOf } from "../runtimes/nodes.js";
import { RUNTIMES } from "../runtimes/registry.js";
import { plural } from "../util/text.js";
import { sleep } from "../util/wait.js";
import { backupTroubles, readBackupReports } from "./backups.js";
import { type Healing, readHealing } from "./healing.js";
import { stuckCommitterTroubles } from "./stuck-committers.js";
import { type CommandFor, restartOf, type Trouble } from "./trouble.js";

const CATCH_UP_WAITS_MS = [100, 400, 1000];
const MAX_NAMES = 4;
const LEAST_FREE_SHARE = 0.1;

export interface Diagnosis extends NetworkStatus {
  /** With the shippers of this machine. */
  readonly monitors: readonly NodeStatus[];
  /** The nodes that stay below the highest copy. */
  readonly behind: readonly string[];
  readonly healing: Healing;
  /** The worst first. */
  readonly troubles: readonly Trouble[];
}

function namesOf(nodes: readonly NodeStatus[]): string {
  const names = nodes.slice(0, MAX_NAMES).map(({ name }) => name);
  return names.join(", ") + (nodes.length > names.length ? ` and ${nodes.length - names.length} more` : "");
}

function nodeTroubles(status: Omit<Diagnosis, "troubles">, fabricx: CommandFor): Trouble[] {
  const { nodes, monitors, behind, quorum, committers, peers = [] } = status;
  const all = [...nodes, ...monitors];
  const of = (severity: Trouble["severity"], found: NodeStatus[], text: string, help: (first: NodeStatus) => string) =>
    found[0] ? [{ severity, text: `${namesOf(found)}: ${text}`, help: help(found[0]) }] : [];
  const when = (holds: boolean, text: string): Trouble[] => (holds ? [{ severity: "fault", text, help: "" }] : []);
  const stopped = all.filter(({ running, missing, problem }) => !running && !missing && !problem);
  const silent = all.filter(({ running, problem }) => running && problem);
  const unknown = all.filter(({ running, problem }) => !running && problem);
  const lagging = nodes.filter(({ name }) => behind.includes(name));
  const ordering = `${quorum.working} of ${quorum.parties} parties work, and ${quorum.needed} must.`;
  return [
    ...of(
      "fault",
      nodes.filter(({ forked }) => forked),
      "the ledger has forked. Stop writing, and find where.",
      () => fabricx("verify --quick"),
    ),
    ...when(quorum.margin < 0, `Nothing is ordered: ${ordering}`),
    ...when(quorum.margin === 0 && quorum.working < quorum.parties, `One more fault loses the quorum: ${ordering}`),
    ...peers.flatMap(({ partyId, mspId, working, forked }): Trouble[] => {
      const text = `Party ${partyId} ${forked ? "holds other blocks than most" : "does not answer"}. ${mspId} runs it.`;
      return working && !forked ? [] : [{ severity: forked ? "fault" : "warning", text, help: "" }];
    }),
    ...when(committers.working === 0, "Nothing is committed: no committer is whole."),
    ...of("fault", stopped, "stopped.", ({ name }) =>
      stopped.length === all.length ? fabricx("start") : `${fabricx(`logs ${name}`)}; ${fabricx("start")}`,
    ),
    ...of(
      "fault",
      all.filter(({ missing }) => missing),
      "missing.",
      () => "fabricx up STACK",
    ),
    ...of("fault", silent, `running, but silent (${silent[0]?.problem}).`, ({ name }) => restartOf(name, fabricx)),
    ...of("fault", unknown, `unknown, since ${unknown[0]?.problem}`, () => ""),
    ...of(
      "warning",
      lagging,
      `behind the highest copy, which has ${plural(status.height ?? 0, "block")}.`,
      ({ name }) => fabricx(`logs ${name}`),
    ),
    // See lib/workarounds/hung-consenter.ts.
    ...of(
      "warning",
      lagging.filter(({ role }) => role === "assembler"),
      "if the height does not rise, restart the party's consenter.",
      ({ partyId }) => restartOf(nodeName(partyId, "consenter"), fabricx),
    ),
  ];
}

/** Only what this machine knows without asking a runtime, so that it is quick. */
async function upkeepTroubles(network: Network, fabricx: CommandFor): Promise<Trouble[]> {
  const warn = (text: string, help: string): Trouble => ({ severity: "warning", text, help });
  const local = network.nodes.filter((node) => capabilitiesOf(node).isLocal);
  const [{ certificates }, backups, space] = await Promise.all([
    listCertificates({ ...network, nodes: local }, "due"),
    readBackupReports(network),
    local.length > 0 ? spaceIn(join(network.folder, "nodes")).catch(() => undefined) : undefined,
  ]);
  const days = certificates.map(({ daysLeft }) => daysLeft);
  const ending = Math.min(...days) < 0 ? "has ended" : `ends in ${plural(Math.min(...days), "day")}`;
  const isFull = space && space.freeBytes < LEAST_FREE_SHARE * space.sizeBytes;
  return [
    ...(isFull ? [warn(`The disk of ${network.folder} has ${Math.floor(space.freeBytes / 1e6)} MB left.`, "")] : []),
    ...(days.length > 0
      ? [warn(`${plural(days.length, "certificate")} due; the first ${ending}.`, fabricx("certs"))]
      : []),
    ...backups.flatMap((report) => backupTroubles(report, network, fabricx)),
  ];
}

function healerTroubles(network: Network, seen: Omit<Diagnosis, "troubles">, fabricx: CommandFor) {
  const runs = ({ name }: NodeHandle) => seen.nodes.some((node) => node.name === name && node.running);
  const containersRun = containersHealedFromHere(network).some(runs);
  const troubles: Trouble[] = [];
  if (RUNTIMES.some(({ supervision }) => supervision?.isMissing(network, containersRun))) {
    const fate = containersRun ? "a node that hangs stays so" : "a node that dies stays down";
    troubles.push({ severity: "warning", text: `No supervisor runs, so ${fate}.`, help: fabricx("resume") });
  }
  if (seen.healing.isPaused) {
    troubles.push({ severity: "warning", text: "A change has begun and not ended.", help: "fabricx up STACK" });
  }
  if (seen.healing.silentHealers > 0) {
    const text = "A healer's pod does not report, so a node that hangs may stay so.";
    troubles.push({ severity: "warning", text, help: `kubectl logs deployment/${seen.network.toLowerCase()}-healer` });
  }
  return troubles;
}

/** Under load, copies answer at different heights. One is behind only if it does not soon reach what was the highest. */
async function statusOnceSettled(
  network: Network,
  rollCall: RollCall,
): Promise<{ status: NetworkStatus; behind: string[] }> {
  let status = await readNetworkStatus(network, rollCall);
  const top = status.height ?? 0;
  const trailing = () => status.nodes.filter(({ height }) => height !== null && height < top).map(({ name }) => name);
  // A silent node costs its whole time-out each time.
  for (const wait of status.nodes.some((node) => node.running && !isWorking(node)) ? [] : CATCH_UP_WAITS_MS) {
    if (trailing().length === 0) break;
    status = await sleep(wait).then(() => readNetworkStatus(network, rollCall));
  }
  return { status, behind: trailing() };
}

/** `flag` is added to each command, where the network must be named. */
export async function diagnose(network: Network, flag = ""): Promise<Diagnosis> {
  const fabricx = (words: string) => `fabricx ${words}${flag}`;
  const rollCall = new RollCall(network);
  const [{ status, behind }, monitors, upkeep, healing] = await Promise.all([
    statusOnceSettled(network, rollCall),
    Promise.all(
      [...monitorsOf(network), ...shippersIn(network.folder)].map(
        async (node) => (await readNodeStatus(node, rollCall)).status,
      ),
    ),
    upkeepTroubles(network, fabricx),
    readHealing(network),
  ]);
  const seen = { ...status, monitors, behind, healing };
  const stuck = await stuckCommitterTroubles(network, status, behind, fabricx);
  const troubles = [
    ...stuck.filter(({ severity }) => severity === "fault"),
    ...nodeTroubles(seen, fabricx),
    ...stuck.filter(({ severity }) => severity === "warning"),
    ...healerTroubles(network, seen, fabricx),
    ...upkeep,
  ];
  return { ...seen, troubles };
}
