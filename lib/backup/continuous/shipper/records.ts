import { statSync } from "node:fs";
import { join } from "node:path";
import { loadNetwork } from "../../../manifest/store.js";
import { isInTransition } from "../../../manifest/transition.js";
import type { NodeHandle } from "../../../model/locations.js";
import { removeTree } from "../../../os/file-trees.js";
import { toJson, writePrivateFile } from "../../../os/files.js";
import { networkFolder } from "../../../os/folders.js";
import { BusyError } from "../../../os/lock.js";
import { digestOf } from "../../../util/digest.js";
import { messageOf } from "../../../util/errors.js";
import type { Progress } from "../../../util/progress.js";
import { NETWORK_FILES, stageNode, stageRecords } from "../../capture/records.js";
import { Stage } from "../../capture/stage.js";
import { type Absence, type BackupIndex, INDEX_FORMAT, PATHS } from "../../contents.js";
import { jobPath, type PlacedJob, readJob } from "../../job.js";
import { stackOf } from "../../pulumi-state.js";
import { StateFile } from "../../state-file.js";
import { TIMELINE_FILE } from "../../timeline.js";
import { orderingOf } from "../feed/orderings.js";
import { type Records, tagsOfRecords } from "../labels.js";
import type { Target } from "./target.js";

function stampOf(paths: readonly string[]): string {
  const facts = paths.map((path) => statSync(path, { throwIfNoEntry: false }));
  return digestOf(facts.map((each) => [each?.size, each?.mtimeMs]));
}

function stateFileOf({ pulumi }: PlacedJob): StateFile | undefined {
  return pulumi?.stateFolder === undefined ? undefined : new StateFile(pulumi.stateFolder, pulumi);
}

/** Changes when the way to the nodes may have, and at each restore. */
export function networkStamp({ home, network }: PlacedJob): string {
  return stampOf([...NETWORK_FILES, TIMELINE_FILE].map((name) => join(networkFolder(network, home), name)));
}

/** Changes with each `up` too. */
export function recordsStamp(job: PlacedJob): string {
  return networkStamp(job) + stampOf([jobPath(job), stateFileOf(job)?.path ?? jobPath(job)]);
}

/** Half of a change would not restore. */
export function refuseWhileChanging(job: PlacedJob): void {
  stateFileOf(job)?.refuseIfInUse();
  if (isInTransition(networkFolder(job.network, job.home))) {
    throw new BusyError('A change has begun and not ended. If no "up" is at work, run it again.');
  }
}

interface Request {
  readonly job: PlacedJob;
  readonly target: Target;
  /** A folder for the files meanwhile. */
  readonly scratch: string;
  readonly newest: Records | undefined;
  readonly say: Progress;
  readonly signal: AbortSignal;
}

/** Stores the network's keys, config and state, unless the newest in the repository are as good. Says whether all were read. */
export async function shipRecords({ job, target, scratch, newest, say, signal }: Request): Promise<boolean> {
  refuseWhileChanging(job);
  const network = loadNetwork(networkFolder(job.network, job.home));
  const ordering = orderingOf(network);
  const stage = new Stage(scratch);
  try {
    const time = new Date();
    const channel = await ordering.stateAt(await ordering.chain.newest());
    await stageRecords(readJob(job) ?? job, network, stage, say);
    const missing: Absence[] = [];
    const describe = (node: NodeHandle) =>
      stageNode(node, stage, { signal }).then(
        (described) => [{ ...described, chains: {} }],
        (error: unknown) => {
          missing.push({ node: node.name, partyId: node.partyId, reason: messageOf(error) });
          return [];
        },
      );
    const nodes = (await Promise.all(network.nodes.map(describe))).flat();
    refuseWhileChanging(job);
    const files = stage.finish();
    const complete = missing.length === 0;
    const records = { ...channel, time: time.toISOString(), digest: digestOf([files, nodes]), complete };
    const isSameChannel = newest?.membership === records.membership;
    if (isSameChannel && (newest.digest === records.digest || !complete)) return complete;

    const index: BackupIndex = {
      format: INDEX_FORMAT,
      ...target.owner,
      time: records.time,
      mode: "live",
      pausedMs: 0,
      ledger: { height: channel.height, hash: "" },
      home: job.home,
      pulumi: stackOf(job, network),
      nodes,
      missing,
      files,
    };
    writePrivateFile(stage.reserve(PATHS.index), toJson(index));
    await target.main.backup(stage.folder, time, tagsOfRecords(target.owner, records));
    say(`Shipped the keys and config of block ${channel.height - 1}`);
    return complete;
  } finally {
    ordering.close();
    removeTree(scratch);
  }
}
