import type { Receipt } from "../ledger/status.js";
import type { Network } from "../manifest/store.js";
import type { NodeHandle } from "../nodes/driver.js";
import type { Progress } from "../system/progress.js";
import { startNodes, stopNodes } from "./control.js";
import { proveReady } from "./readiness.js";

/**
 * Waits until the given nodes have a new transaction, and frees those that will never get it. Arma 1.0.4's consenter
 * can hang while it catches up, above all across a config block. It passes its health check, and once its
 * buffers are full it blocks every batcher. A restart frees it.
 */
export function bringLevel(network: Network, nodes: readonly NodeHandle[], progress: Progress): Promise<Receipt> {
  const whenStuck = async (name: string) => {
    const assembler = nodes.find((node) => node.name === name && node.role === "assembler");
    const consenter = nodes.find(({ role, partyId }) => role === "consenter" && partyId === assembler?.partyId);
    if (!consenter) return;
    progress(`${name} stays behind the others, so ${consenter.name} is restarted.`);
    await stopNodes([consenter]);
    await startNodes(network, [consenter]);
  };
  return proveReady(network, nodes, { whenStuck });
}
