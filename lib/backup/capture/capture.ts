import { type CommitterDatabase, isExternal } from "../../database/committers.js";
import { canCommit, workingNodes } from "../../lifecycle/availability.js";
import { startNodes, startOneNode, stopNodes } from "../../lifecycle/control.js";
import { proveReady } from "../../lifecycle/readiness.js";
import { RollCall } from "../../lifecycle/roll-call.js";
import { readNetworkStatus } from "../../lifecycle/status.js";
import { isInTransition } from "../../manifest/transition.js";
import type { NodeHandle } from "../../model/locations.js";
import type { Network } from "../../model/network.js";
import { toJson, writePrivateFile } from "../../os/files.js";
import { FabricXError } from "../../util/errors.js";
import { finishAll, pollUntil } from "../../util/wait.js";
import { hasStore, holdsBlocks } from "../chains.js";
import { type BackupIndex, INDEX_FORMAT, type IndexedNode, PATHS } from "../contents.js";
import { dumpDatabase, waitForDatabase } from "../database/index.js";
import { findDamage, soundNodes } from "../inspection/index.js";
import type { PlacedJob } from "../job.js";
import { stackOf } from "../pulumi-state.js";
import type { Run } from "../run/task.js";
import { type ConsistentCopy, copyAtOneInstant } from "./consistent-copy.js";
import { stageNode, stageRecords } from "./records.js";
import type { Stage } from "./stage.js";
import { type Survey, surveyNetwork } from "./survey.js";

const DRAIN_TIMEOUT_MS = 60_000;

interface Capture {
  readonly network: Network;
  readonly survey: Survey;
  readonly stage: Stage;
  readonly run: Run;
}

const namesOf = (nodes: readonly NodeHandle[]) => nodes.map(({ name }) => name);

async function dumpAll({ survey, stage, run }: Capture): Promise<void> {
  const dump = async (node: CommitterDatabase) => {
    await dumpDatabase(node, stage.reserve(PATHS.dump(node.name)), run);
    await stage.add(PATHS.dump(node.name));
  };
  await finishAll(survey.databases.map(dump));
}

function copyNodes({ survey, stage, run }: Capture): Promise<ConsistentCopy> {
  return copyAtOneInstant(
    survey.reachable.filter(({ role }) => hasStore(role)),
    stage,
    run,
  );
}

/** A committer must never be ahead of its orderers, so the databases come first. They catch up after a restore. */
async function copyLive(capture: Capture): Promise<ConsistentCopy> {
  const { network, survey } = capture;
  const time = new Date();
  await dumpAll(capture);
  if (network.manifest.ordering === "arma") return copyNodes(capture);
  // The development orderer's chain comes back from a sidecar's ledger, which trails the database. A transaction
  // that reaches the sidecars shows that they have all that the dumps have.
  if (canCommit(network, survey.running)) await proveReady(network, workingNodes(network, survey.running));
  return { ...(await copyNodes(capture)), time };
}

/** Lets the sidecars write down all that the databases have, for the same reason. */
async function drainDevOrderer(network: Network, running: readonly NodeHandle[]): Promise<void> {
  const orderer = running.filter(({ role }) => role === "orderer");
  if (orderer.length === 0) return;
  await stopNodes(orderer);
  const rollCall = new RollCall(network);
  let before = "";
  const isSteady = async () =>
    before === (before = (await readNetworkStatus(network, rollCall)).nodes.map(({ height }) => height).join());
  await pollUntil(isSteady, DRAIN_TIMEOUT_MS, 500);
}

/** Leaves every node as it found it. */
async function copyStopped(capture: Capture): Promise<ConsistentCopy> {
  const { network, survey, run } = capture;
  const { folder } = network;
  const halted = survey.running.filter(({ role }) => role !== "postgres");
  const woken = survey.databases.flatMap((each) => (isExternal(each) || survey.running.includes(each) ? [] : [each]));
  await run.guard.confirmAlive();
  const cleanups = [
    await run.guard.add({ kind: "start", folder, names: namesOf(halted) }),
    await run.guard.add({ kind: "stop", folder, names: namesOf(woken) }),
  ];
  const started = performance.now();
  let taken: ConsistentCopy;
  try {
    run.progress("Stopping the network");
    await drainDevOrderer(network, halted);
    await stopNodes(halted);
    await finishAll(woken.map((node) => startOneNode(network, node).then(() => waitForDatabase(node, run))));
    await dumpAll(capture);
    taken = await copyNodes(capture);
  } finally {
    await stopNodes(woken);
    if (halted.length > 0) run.progress("Starting the network");
    await startNodes(network, halted);
    cleanups.forEach((cancelCleanup) => cancelCleanup());
  }
  return { ...taken, pausedMs: halted.length > 0 ? Math.ceil(performance.now() - started) : 0 };
}

function longestLedger(nodes: readonly IndexedNode[]) {
  const ledgers = nodes.filter(({ role }) => holdsBlocks(role)).flatMap(({ chains }) => Object.values(chains));
  return ledgers.sort((a, b) => b.height - a.height).at(0);
}

/** Fills the stage with one whole backup. */
export async function captureNetwork(job: PlacedJob, network: Network, stage: Stage, run: Run, isCold: boolean) {
  const survey = await surveyNetwork(network, isCold);
  if (isInTransition(network.folder))
    run.warn('An "up" has not finished, so this backup holds a change half made. Run "up".');
  const capture = { network, survey, stage, run };
  await stageRecords(job, network, stage, (text) => run.warn(text));
  const described = await finishAll(survey.reachable.map((node) => stageNode(node, stage, run)));
  const taken = await (isCold ? copyStopped(capture) : copyLive(capture));
  const tips = await taken.copyBlocks();

  const nodes = described.map((node) => ({ ...node, chains: tips.get(node.name) ?? {} }));
  const { name, genesisHash } = network.manifest;
  const files = stage.finish();
  const subject = { folder: stage.folder, genesisHash, nodes, memory: stage };
  const damaged = await findDamage(subject, network.manifest, taken.damage());
  const sound = soundNodes(nodes, damaged);
  for (const node of sound) stage.markSound(PATHS.store(node.name));
  const ledger = longestLedger(sound) ?? (damaged.length > 0 ? { height: 1, hash: genesisHash } : undefined);
  if (!ledger) throw new FabricXError('No node holds a block, so no backup was made. See "fabricx status".');
  const index: BackupIndex = {
    format: INDEX_FORMAT,
    network: name,
    genesisHash,
    job: job.name,
    time: taken.time.toISOString(),
    mode: isCold ? "stopped" : "live",
    pausedMs: taken.pausedMs,
    ledger,
    home: job.home,
    pulumi: stackOf(job, network),
    nodes,
    missing: survey.missing,
    damaged,
    files,
  };
  writePrivateFile(stage.reserve(PATHS.index), toJson(index));
  return index;
}
