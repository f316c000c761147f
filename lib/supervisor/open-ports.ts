import type { NodeHandle } from "../model/locations.js";
import { driverOf } from "../runtimes/nodes.js";

/** Which nodes have opened their port. A container is asked by an `exec`, so a yes is kept for the rest of its run. */
export class OpenPorts {
  readonly #runs = new Map<string, string>();

  async hasOpened(node: NodeHandle, runId: string | undefined): Promise<boolean> {
    if (runId === undefined) return false;
    if (this.#runs.get(node.name) === runId) return true;
    const isListening = await driverOf(node)
      .isListening()
      .catch(() => false);
    if (isListening) this.#runs.set(node.name, runId);
    return isListening;
  }
}
