import { describeAbsences } from "../../lib/backup/capture/survey.js";
import { waitForShippers } from "../../lib/backup/continuous/install.js";
import { drill as runDrill } from "../../lib/backup/drill/index.js";
import { describeSeconds } from "../../lib/backup/duration.js";
import { describeDamage } from "../../lib/backup/inspection/index.js";
import { restore as runRestore } from "../../lib/backup/restore/index.js";
import type { RestorePlan, RestoreRequest } from "../../lib/backup/restore/types.js";
import type { Choice } from "../../lib/backup/selection.js";
import { plural } from "../../lib/util/text.js";
import { confirm, progress, requireTerminal, type Result, whileWaiting } from "../output.js";
import { openJob } from "./backups.js";

export interface RestoreOptions extends Choice, RestoreRequest {
  readonly yes?: boolean;
}

function describePlan({
  id,
  history,
  network,
  time,
  scope,
  nodes,
  height,
  currentHeight,
  blocksLost,
  missing,
  damaged,
}: RestorePlan): string {
  const age = describeSeconds((Date.now() - Date.parse(time)) / 1000);
  const loss =
    scope !== "network"
      ? `It replaces the data of ${nodes.join(", ")}. They catch up from the live network, so 0 blocks would be lost.`
      : currentHeight === 0
        ? `No ledger is here, so 0 blocks would be lost, besides whatever was committed elsewhere after the ${history === undefined ? "backup" : "point"}.`
        : `The ledger now has ${plural(currentHeight, "block")}, so up to ${plural(blocksLost, "block")} would be lost. The present data is set aside.`;
  const source =
    history === undefined
      ? `Backup ${id.slice(0, 8)} of network ${network} ${damaged.length > 0 ? "can be restored" : "is sound"}. It holds ${plural(height, "block")}, and is ${age} old.`
      : `Network ${network} can go on from block ${height - 1} of ${time}, which is ${age} ago. That is backup ${id.slice(0, 8)} and the blocks shipped since.`;
  return [
    source,
    ...(missing.length > 0 ? [`It lacks ${describeAbsences(missing)}. These refill from the rest.`] : []),
    ...(damaged.length > 0 ? [`Damaged in it: ${describeDamage(damaged)}. The sound copies take their place.`] : []),
    loss,
  ].join("\n");
}

export async function restore(id: string | undefined, options: RestoreOptions): Promise<Result> {
  const { yes, dryRun } = options;
  if (!yes && !dryRun) requireTerminal();
  const approve = async (plan: RestorePlan) => {
    if (!dryRun) progress(describePlan(plan));
    if (!yes && !dryRun) await confirm("Restore it?");
  };
  const job = await openJob(options);
  const work = runRestore(job, { ...options, id }, progress, approve);
  const result = await (yes || dryRun ? whileWaiting("restoring", work) : work);
  if (dryRun) return { json: result, text: `${describePlan(result)}\nNothing was changed.` };
  const { network, scope, seconds, setAside, stackFile } = result;
  await waitForShippers(job.home, network, progress);
  const lines = [
    `Restored ${scope === "network" ? "" : `${scope === "organisation" ? "this" : "a"} ${scope} of `}network ${network} in ${seconds.toFixed(1)} s. It commits, and its ledger passes the audit.`,
    ...(setAside ? [`The data that was there is in ${setAside}. Delete it when you no longer need it.`] : []),
    ...(stackFile ? [`Its stack file is ${stackFile}.`] : []),
  ];
  return { json: result, text: lines.join("\n") };
}

export async function drill(id: string | undefined, options: Choice): Promise<Result> {
  const result = await whileWaiting("drilling", runDrill(await openJob(options), id, progress));
  const { height, recoverySeconds, dataAgeSeconds, blockNumber } = result;
  const text =
    `Backup ${result.id.slice(0, 8)}${result.history === undefined ? "" : ", with the blocks shipped since,"} restores: ${plural(height, "block")} passed the audit, and a new transaction committed in block ${blockNumber}.\n` +
    `Recovery time: ${recoverySeconds.toFixed(1)} s. Data age: ${describeSeconds(dataAgeSeconds)}.`;
  return { json: result, text };
}
