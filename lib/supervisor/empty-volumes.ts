import { tmpdir } from "node:os";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { driverOf } from "../runtimes/nodes.js";
import { sleep } from "../util/wait.js";
import { refillHeldBatcher } from "../workarounds/lost-batches/empty.js";
import { Backoff } from "./backoff.js";
import { OTHERS_EVERY_MS } from "./healer.js";
import type { Journal } from "./journal.js";

/** Fills the batchers that wait on an empty volume. It goes on during a change, since that may be waiting for one. */
export async function healEmptyVolumes(network: Network, journal: Journal, signal: AbortSignal): Promise<void> {
  const backoff = new Backoff();
  const refill = async (batcher: NodeHandle) => {
    // A pod's own folder is read-only.
    await refillHeldBatcher({ ...network, folder: tmpdir() }, batcher);
    const text = `${batcher.name} had lost its data, and was given its batches back from the other parties`;
    journal.record({ node: batcher.name, fault: "empty-volume", text });
  };
  const look = async (batcher: NodeHandle) => {
    if (!(await driverOf(batcher).hold?.isHeld()) || !backoff.allows(batcher.name)) return;
    await journal.attempt(`filling ${batcher.name}`, () => refill(batcher));
  };
  const batchers = network.nodes.filter(({ role }) => role === "batcher");
  while (await sleep(OTHERS_EVERY_MS, true, { signal }).catch(() => false)) {
    for (const batcher of batchers) await journal.attempt(`the volume of ${batcher.name}`, () => look(batcher));
  }
}
