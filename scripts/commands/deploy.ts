import { programsNeeded } from "../../lib/deploy/preflight/machine.js";
import { homeFolder } from "../../lib/os/folders.js";
import { findProgram } from "../../lib/os/programs/find.js";
import { installPrograms, isInstallable } from "../../lib/os/programs/install.js";
import { renderMarkdown, renderRefusal, renderText } from "../../lib/review/render.js";
import { reviewOf } from "../../lib/review/review.js";
import { countChanges, type Step } from "../../lib/review/steps.js";
import {
  BACKUP_KEY,
  networkNameOf,
  planStackFile,
  readStackFile,
  type StackFile,
} from "../../lib/stack-file/stack-file.js";
import { messageOf } from "../../lib/util/errors.js";
import { confirm, Exit, progress, requireTerminal, type Result, whileWaiting } from "../output.js";

export interface DeployOptions {
  readonly yes?: boolean;
  readonly refresh?: boolean;
  readonly markdown?: boolean;
}

async function open(file: StackFile) {
  return (await import("../deploy/deployment.js")).Deployment.open(file, progress);
}

/** Checks the file before anything is built or made. */
async function openChecked(file: StackFile) {
  const plan = planStackFile(file);
  const { checkCiJob } = await import("../deploy/ci.js");
  checkCiJob(file, plan, progress);
  const needed = [...programsNeeded(plan.nodes), ...(file.content.config[BACKUP_KEY] ? ["restic"] : [])];
  // When one cannot be had, the preflight says so without minutes of building the others first.
  if (needed.every((name) => isInstallable(name) || findProgram(name))) await installPrograms(needed, progress);
  return open(file);
}

const describe = (steps: readonly Step[]) => renderText(reviewOf(steps), countChanges(steps));

function done(what: string, steps: readonly Step[], startedAt: number) {
  const changes = countChanges(steps);
  const counts = Object.entries(changes).flatMap(([op, count]) => (count > 0 ? [`${count} ${op}d`] : []));
  const seconds = ((performance.now() - startedAt) / 1000).toFixed(1);
  return { json: { changes }, text: `${what}: ${counts.join(", ") || "no changes"}, in ${seconds} s.` };
}

async function previewFile(file: StackFile, { refresh = false, markdown }: DeployOptions): Promise<Result> {
  const { steps, output, consortium } = await whileWaiting("previewing", (await openChecked(file)).preview(refresh));
  const changes = countChanges(steps);
  const review = reviewOf(steps);
  const text = markdown ? renderMarkdown(file.stack, review, changes, output) : renderText(review, changes);
  return {
    json: { changes, ...review, waitingFor: consortium?.waitingFor, ...(markdown && { markdown: text }) },
    text,
    exitCode: Object.values(changes).some((count) => count > 0) ? Exit.pending : Exit.fine,
  };
}

export async function preview(stack: string, options: DeployOptions): Promise<Result> {
  let name = stack;
  try {
    const file = readStackFile(stack);
    name = file.stack;
    return await previewFile(file, options);
  } catch (error) {
    if (!options.markdown) throw error;
    // The comment must change too, or reviewers would go on reading the last good one.
    progress(`error: ${messageOf(error)}`);
    const markdown = renderRefusal(name, messageOf(error));
    return { json: { error: messageOf(error), markdown }, text: markdown, exitCode: Exit.failed };
  }
}

export async function up(stack: string, { yes, refresh = false }: DeployOptions): Promise<Result> {
  const file = readStackFile(stack);
  planStackFile(file);
  if (!yes) requireTerminal();
  const deployment = await openChecked(file);
  if (!yes) {
    const { steps } = await deployment.preview(refresh);
    progress(describe(steps));
    if (steps.some(({ op }) => op !== "same")) await confirm("Apply this?");
  }
  const startedAt = performance.now();
  const { steps, consortium } = await whileWaiting("deploying", deployment.up(refresh));
  if (file.content.config[BACKUP_KEY]) {
    const { waitForShippers } = await import("../../lib/backup/continuous/install.js");
    await waitForShippers(homeFolder(), networkNameOf(file), progress);
  }
  const { waitingFor = [], genesisHash, fingerprints = {} } = consortium ?? {};
  const state = waitingFor.length > 0 ? `waits for ${waitingFor.join(", ")}` : "is up";
  const { json, text } = done(`Network ${networkNameOf(file)} ${state}`, steps, startedAt);
  const toCompare = [
    ...(genesisHash ? [`Genesis block: ${genesisHash}`] : []),
    ...Object.entries(fingerprints).map(([mspId, fingerprint]) => `Key of ${mspId}: ${fingerprint}`),
  ];
  return {
    json: { ...json, waitingFor, ...(consortium && { genesisHash: genesisHash || null, fingerprints }) },
    text: [text, ...toCompare].join("\n"),
    exitCode: waitingFor.length > 0 ? Exit.pending : Exit.fine,
  };
}

/** It does not check the file, so that a mistake in it cannot keep a network alive. */
export async function destroy(stack: string, { yes }: DeployOptions): Promise<Result> {
  const file = readStackFile(stack);
  if (!yes) requireTerminal();
  const { warnOfEmptyBackend } = await import("../deploy/ci.js");
  warnOfEmptyBackend(progress);
  const deployment = await open(file);
  if (!yes) {
    progress(describe((await deployment.previewDestroy()).steps));
    await confirm(`Destroy network ${networkNameOf(file)} and its ledger?`);
  }
  const { refuseWhileBusy } = await import("../../lib/backup/run/task.js");
  await whileWaiting("waiting for a backup", refuseWhileBusy({ home: homeFolder(), network: networkNameOf(file) }));
  const startedAt = performance.now();
  const { steps } = await whileWaiting("destroying", deployment.destroy());
  return done(
    steps.length === 0 ? `Stack ${file.stack} was empty` : `Network ${networkNameOf(file)} is destroyed`,
    steps,
    startedAt,
  );
}

export async function unlock(stack: string, { yes }: DeployOptions): Promise<Result> {
  const file = readStackFile(stack);
  if (!yes) requireTerminal();
  const deployment = await open(file);
  if (!yes) await confirm(`A run that still changes stack ${file.stack} would be harmed. Has it ended?`);
  await deployment.unlock();
  return {
    json: { stack: file.stack },
    text: `Stack ${file.stack} is unlocked. "up" goes on from where the run stopped.`,
  };
}

export async function attach(stack: string | undefined, options: { readonly stack?: string }): Promise<Result> {
  const { attachNetworks, stateOfProject } = await import("../deploy/attach.js");
  const state =
    stack === undefined
      ? await stateOfProject(options.stack, progress)
      : await (await open(readStackFile(stack))).stack.exportStack();
  const networks = attachNetworks(state);
  return {
    json: { networks },
    text: `This machine can now operate ${networks.join(", ")}, and holds the admins' keys.`,
  };
}
