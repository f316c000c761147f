import { createServer, type Socket } from "node:net";
import { messageOf } from "../../errors.js";
import { newSocketPath } from "../../system/private-socket.js";
import type { WorkloadLocation } from "./workload.js";

/** A way to a node's port through its cluster's API server, so that nothing need be exposed. */
export interface TunnelTarget {
  readonly location: WorkloadLocation;
  readonly port: number;
}

/** A local socket, each of whose connections goes to the pod that runs at that moment. */
export class Tunnel {
  readonly path = newSocketPath();
  /** Why the last connection failed. Its client sees only that it was closed. */
  failure: string | undefined;
  readonly #connections = new Set<Socket>();
  readonly #server = createServer((socket) => void this.#carry(socket));

  constructor(private readonly target: TunnelTarget) {
    this.#server.on("error", (error) => (this.failure = error.message));
    this.#server.listen(this.path).unref();
  }

  async #carry(socket: Socket): Promise<void> {
    this.#connections.add(socket.on("error", () => {}).unref());
    try {
      const [{ NodeWorkload }, { forward }] = await Promise.all([import("./workload.js"), import("./streams.js")]);
      const pod = await new NodeWorkload(this.target.location).runningPod();
      this.failure = pod ? undefined : "it has no running pod";
      if (pod) await forward(pod, this.target.port, socket);
    } catch (error) {
      if (!socket.destroyed) this.failure = messageOf(error).replace(/\.$/, "");
    } finally {
      this.#connections.delete(socket.destroy());
    }
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#connections) socket.destroy();
  }
}
