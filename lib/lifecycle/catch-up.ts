import { openCopies } from "../ledger/copies.js";
import type { Receipt } from "../ledger/status.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { runningNodes } from "../runtimes/nodes.js";
import { messageOf } from "../util/errors.js";
import type { Progress } from "../util/progress.js";
import { finishAll } from "../util/wait.js";
import { restartDeafAssembler } from "../workarounds/deaf-assembler.js";
import { restartDeafBatchers } from "../workarounds/deaf-batcher.js";
import { keepsPortClosed, restartHungConsenter } from "../workarounds/hung-consenter.js";
import { HaltedCommitters } from "../workarounds/long-key/index.js";
import { leaveRefusedTerms } from "../workarounds/old-batches.js";
import type { RestartNodes } from "../workarounds/restart.js";
import { leaveEndangeredTerms } from "../workarounds/stale-term.js";
import { startNodes, stopNodes } from "./control.js";
import { proveReady } from "./readiness.js";

const TELL_EVERY_MS = 30_000;

/** Stops those that would be waited for in vain, so that a start makes them anew. */
export async function stopClosedConsenters(nodes: readonly NodeHandle[], progress: Progress): Promise<void> {
  const stopIfClosed = async (node: NodeHandle) => {
    if (!(await keepsPortClosed(node))) return;
    progress(`${node.name} runs, but keeps its port closed. Restarting ${node.name}.`);
    await stopNodes([node]);
  };
  await finishAll((await runningNodes(nodes.filter(({ role }) => role === "consenter"))).map(stopIfClosed));
}

/** Waits until the given nodes have a new transaction, and cures the faults of upstream's that would keep it from them. */
export async function waitUntilCaughtUp(
  network: Network,
  nodes: readonly NodeHandle[],
  progress: Progress,
): Promise<Receipt> {
  const restart: RestartNodes = async (suspects, reason) => {
    const running = await runningNodes(suspects);
    if (running.length === 0) return;
    progress(`${reason}. Restarting ${running.map(({ name }) => name).join(", ")}.`);
    await stopNodes(running);
    await startNodes(network, running);
  };
  const haltedCommitters = new HaltedCommitters();
  const freeCommitters = async () => {
    const copies = openCopies(network.connection);
    await haltedCommitters
      .cure(network, copies, (_sidecar, text) => progress(text))
      .catch((error: unknown) => progress(`A committer could not be checked for long keys: ${messageOf(error)}`))
      .finally(() => copies.forEach((copy) => copy.close()));
  };
  // The first cure can end in a term that needs the second.
  const changePrimaries = async () => {
    const wasRefused = await leaveRefusedTerms(network, progress);
    return (await leaveEndangeredTerms(network, progress)) || wasRefused;
  };
  let toldAt = performance.now();
  const tellIfLong = (obstacle: string) => {
    if (performance.now() < toldAt + TELL_EVERY_MS) return;
    toldAt = performance.now();
    progress(`Still waiting: ${obstacle}.`);
  };
  const triedConsenterOf = new Set<string>();
  let halts = 0;
  const prove = () =>
    proveReady(network, nodes, {
      whenSlow(obstacle) {
        tellIfLong(obstacle);
        return Promise.all([changePrimaries(), freeCommitters()]);
      },
      async whenStuck(name) {
        const assembler = nodes.find((node) => node.name === name && node.role === "assembler");
        if (!assembler) return;
        // From here the two look alike. The consenter is far more often at fault, so its cure comes first.
        if (triedConsenterOf.delete(name)) return restartDeafAssembler(assembler, restart);
        triedConsenterOf.add(name);
        await restartHungConsenter(nodes, assembler, restart);
      },
      // Nothing tells the two faults apart, so their cures take turns.
      whenHalted() {
        halts += 1;
        const cure = halts % 2 === 1 ? restartDeafBatchers : restartHungConsenter;
        return cure(network.nodes, undefined, restart);
      },
    });

  const receipt = await prove();
  return (await changePrimaries()) ? prove() : receipt;
}
