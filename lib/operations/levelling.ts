import type { Receipt } from "../ledger/status.js";
import type { Network } from "../manifest/store.js";
import type { NodeHandle } from "../nodes/driver.js";
import { nodeName } from "../plan/nodes.js";
import type { Progress } from "../system/progress.js";
import { runningNodes, startNodes, stopNodes } from "./control.js";
import { proveReady } from "./readiness.js";
import { asSeated } from "./reconfigure.js";

/** The batcher that leads each shard in term 0. No other can become one that Arma fails to replace. */
function firstPrimaries(network: Network): NodeHandle[] {
  const partyIds = asSeated(network).manifest.parties.map(({ partyId }) => partyId);
  const batchers = network.nodes.filter(({ role }) => role === "batcher");
  const names = batchers
    .filter(({ partyId }) => partyId === partyIds[0])
    .map((_, index) => nodeName(partyIds[(index + 1) % partyIds.length]!, "batcher", index + 1));
  return batchers.filter(({ name }) => names.includes(name));
}

/**
 * Waits until the given nodes have a new transaction. Two faults of Arma 1.0.4 would keep it from them for ever, with
 * every health check passing, and a restart ends each. docs/faults.md describes them.
 */
export function bringLevel(network: Network, nodes: readonly NodeHandle[], progress: Progress): Promise<Receipt> {
  const restart = async (suspects: readonly NodeHandle[], reason: string) => {
    for (const node of await runningNodes(suspects)) {
      progress(`${reason}, so ${node.name} is restarted.`);
      await stopNodes([node]);
      await startNodes(network, [node]);
    }
  };
  return proveReady(network, nodes, {
    whenStuck(name) {
      const assembler = nodes.find((node) => node.name === name && node.role === "assembler");
      const own = nodes.filter(({ role, partyId }) => role === "consenter" && partyId === assembler?.partyId);
      return restart(own, `${name} stays behind the others`);
    },
    whenHalted: () => restart(firstPrimaries(network), "Nothing is ordered"),
  });
}
