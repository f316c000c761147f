import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { RESTORING_FILE } from "../../manifest/store.js";
import type { NodeHandle } from "../../model/locations.js";
import type { Network } from "../../model/network.js";
import { removeTree } from "../../os/file-trees.js";
import { toJson, writePrivateFile } from "../../os/files.js";
import { backupsFolder } from "../../os/folders.js";
import { FabricXError } from "../../util/errors.js";
import type { Progress } from "../../util/progress.js";
import { describeAbsences } from "../capture/survey.js";
import { destinationsOf } from "../job.js";
import { Repository } from "../repository/restic.js";
import { withLease } from "../run/lease.js";
import { type Run, supervised } from "../run/task.js";
import { chooseSnapshot, type ChosenJob } from "../selection.js";
import { branchTimeline, sharedHeight } from "../timeline.js";
import { auditLedger } from "./audit.js";
import { forgetChanges, isSameChannel, refuseOtherChannel, retireNetwork } from "./changed-channel.js";
import { refuseUnlessOthersLive, withLivePeers } from "./consortium.js";
import type { Download } from "./download.js";
import { checkDatabases, databasesUsedBy } from "./external.js";
import { refuseFork } from "./forks.js";
import { bringUp, emptyNodes, fillNodes, refillAbsentBatchers } from "./nodes.js";
import { refuseMixedTargets } from "./point/target.js";
import { checkDestination, heightAtDestination, refuseOtherFolder } from "./preflight.js";
import {
  refuseOtherState,
  savedStateOf,
  stateFileFor,
  writeJobs,
  writeNetworkFiles,
  writePulumiFiles,
} from "./records.js";
import { relocate, type Relocation } from "./relocate.js";
import { recordRemade } from "./remade.js";
import { resumeBackups } from "./resume-backups.js";
import { downloadSource } from "./source.js";
import { deployedNetwork, narrowingOf, partOf } from "./target.js";
import type { RestorePlan, RestoreRequest, RestoreResult } from "./types.js";

interface Work {
  readonly id: string;
  readonly history?: string;
  readonly request: RestoreRequest;
  readonly backup: Download;
  readonly home: string;
  readonly deployed?: Network;
  /** The deployed network, when its channel has changed since the backup. */
  readonly outdated?: Network;
  /** The deployed one. When there is none, or it is outdated, the backup's as it will be here. */
  readonly network: Network;
  /** Those that are restored. */
  readonly nodes: readonly NodeHandle[];
  /** All of this stack's nodes, with its records. */
  readonly isWhole: boolean;
  /** The rest of the network has gone on, and the nodes catch up with it. */
  readonly isLive: boolean;
  readonly relocation: Relocation;
  readonly run: Run;
}

/** Nothing is touched until `approve` has returned. After a kill at any point it can be run again. */
export async function restore(
  job: ChosenJob,
  request: RestoreRequest,
  progress: Progress,
  approve: (plan: RestorePlan) => Promise<void>,
): Promise<RestoreResult> {
  const started = performance.now();
  const { home } = job;
  const narrowing = narrowingOf(request);
  refuseMixedTargets(request, narrowing);
  const [destination] = destinationsOf(job);
  const snapshot = await chooseSnapshot(job, new Repository(destination), request.id);
  if (snapshot.network !== (job.network ?? snapshot.network)) {
    throw new FabricXError(
      `That backup is of network ${snapshot.network}, not ${job.network}. Add --network ${snapshot.network}.`,
    );
  }
  return supervised({ home, network: snapshot.network }, { task: "restore", progress }, async (run) => {
    const deployed = deployedNetwork(snapshot, home);
    const part = partOf(deployed, request);
    const folder = join(backupsFolder(snapshot.network, home), "download");
    try {
      const source = await downloadSource({
        job,
        destination,
        snapshot,
        target: narrowing === undefined ? request : undefined,
        folder,
        nodes: part && [...part, ...databasesUsedBy(deployed!, part)].map(({ name }) => name),
        run,
      });
      const { backup } = source;
      const { network: relocated, relocation } = await relocate(backup, home);
      const chosen = part || isSameChannel(deployed, relocated) ? (deployed ?? relocated) : relocated;
      const outdated = deployed === chosen ? undefined : deployed;
      const network = chosen.manifest.consortium ? await withLivePeers(chosen, backup) : chosen;
      const nodes = part ?? network.nodes;
      const isWhole = part === undefined;
      const work = {
        ...source,
        request,
        home,
        deployed,
        outdated,
        network,
        nodes,
        isWhole,
        isLive: !isWhole || network.manifest.consortium !== undefined,
        relocation,
        run,
      };
      const result = await withLease(network, "restore", async () => {
        const plan = await checkAndPlan(work);
        await approve(plan);
        if (request.dryRun) return { ...plan, restored: false };
        const { filled, setAside, stackFile } = await replaceData(work);
        await resumeService(work, filled);
        return { ...plan, restored: true, setAside, stackFile };
      });
      return { ...result, seconds: Math.round(performance.now() - started) / 1000, warnings: run.warnings };
    } finally {
      removeTree(folder);
    }
  });
}

/** Throws for everything that could stop the restore halfway, or fork the ledger. */
async function checkAndPlan({
  id,
  history,
  request,
  backup,
  home,
  outdated,
  network,
  nodes,
  isWhole,
  isLive,
  run,
}: Work): Promise<RestorePlan> {
  const { index } = backup;
  refuseOtherFolder(backup, home);
  refuseOtherState(backup, home);
  if (network.manifest.consortium) await refuseUnlessOthersLive(network, nodes, backup);
  if (isLive) {
    refuseOtherChannel(network, backup);
    await refuseFork(network, nodes, backup);
  }
  await checkDestination(network, nodes, backup, home, run.progress);
  await checkDatabases(network, nodes, backup);
  const currentHeight = await heightAtDestination(outdated?.nodes ?? nodes, backup.folder);
  const part = request.party === undefined ? "committer" : "party";
  return {
    id,
    history,
    network: index.network,
    time: index.time,
    nodes: nodes.map(({ name }) => name),
    scope: isWhole ? (isLive ? "organisation" : "network") : part,
    height: index.ledger.height,
    currentHeight,
    missing: index.missing,
    damaged: index.damaged ?? [],
    blocksLost: isLive ? 0 : currentHeight - sharedHeight(network.folder, currentHeight, backup),
  };
}

/** Sets the present data aside and puts the backup's in its place. Gives the nodes that exist afterwards. */
async function replaceData({
  id,
  history,
  backup,
  home,
  deployed,
  outdated,
  network,
  nodes,
  isWhole,
  isLive,
  relocation,
  run,
}: Work) {
  run.signal.throwIfAborted();
  // While this file exists nothing else opens the network, since half of a restore could fork the ledger.
  const marker = join(network.folder, RESTORING_FILE);
  if (isWhole) writePrivateFile(marker, toJson({ format: 1, id }));
  const aside = join(
    backupsFolder(backup.index.network, home),
    "set-aside",
    new Date().toISOString().replaceAll(":", "-"),
  );
  if (outdated) await retireNetwork(outdated, stateFileFor(backup, home), aside, run);

  // A deployed network has its own jobs, and may have dropped some of the backup's on purpose.
  if (!deployed) writeJobs(backup, home);
  writeNetworkFiles(backup, network);
  const stackFile = isWhole ? writePulumiFiles(backup, relocation) : undefined;

  run.progress("Putting the data in place");
  await emptyNodes(network, nodes, aside, run);
  const filled = await fillNodes(network, nodes, backup, { ...run, isLive });
  await recordRemade(stateFileFor(backup, home), savedStateOf(backup, relocation), network);
  if (!isLive) {
    branchTimeline(network.folder, backup, { isShippedPoint: history !== undefined });
    forgetChanges(network.folder);
  }
  rmSync(marker, { force: true });
  return { filled, setAside: existsSync(aside) ? aside : undefined, stackFile };
}

/** Starts the nodes, schedules the backups again, and audits what came back. */
async function resumeService(work: Work, filled: readonly NodeHandle[]): Promise<void> {
  const { request, backup, outdated, network, nodes, isWhole, isLive, run } = work;
  if (outdated) {
    run.warn(
      'The channel, the keys and the local state are back as the backup has them. The next "up" makes later edits of the stack again.',
    );
  }
  const left = nodes
    .filter((node) => !filled.includes(node))
    .map(({ name, partyId }) => ({ node: name, partyId, reason: "not in the backup" }));
  if (left.length > 0) run.warn(`Still missing: ${describeAbsences(left)}. Run "up" to make them, and they refill.`);

  run.progress("Starting the nodes, and waiting for a new transaction to reach them");
  if (!isLive) await refillAbsentBatchers(network, filled, backup);
  await bringUp(network, filled, run);
  if (isWhole && request.schedule !== false) await resumeBackups(network, work);
  run.progress("Auditing the ledger");
  await auditLedger(network, { quick: true });
}
