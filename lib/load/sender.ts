import { NodeConnection, type Stream } from "../ledger/node-connection.js";
import { REQUEST_IS_AT_FAULT } from "../ledger/routers.js";
import type { Connection } from "../model/connection.js";
import type { Decoded } from "../protocol/messages/codec.js";
import { BroadcastResponse, SUCCESS } from "../protocol/messages/orderer.js";
import { printable } from "../util/text.js";

const REOPEN_MS = 500;

type Reply = Decoded<typeof BroadcastResponse>;

/** Sends to every router without waiting for replies. What a router misses, the others pass on or a resend brings. */
export class LoadSender {
  readonly #links: readonly NodeConnection[];
  readonly #streams = new Map<NodeConnection, Stream<Reply>>();
  readonly #closedAt = new Map<NodeConnection, number>();
  readonly #refusals = new Map<NodeConnection, string>();
  /** Why a router last failed. */
  failure = "";

  /** A router that falls `backlog` transactions behind is skipped, so that it holds up no other and fills no memory. */
  constructor(
    { routers, identity }: Connection,
    private readonly backlog: number,
  ) {
    this.#links = routers.map((router) => new NodeConnection(router, identity.tls));
  }

  /** Set once most routers have found fault with the transactions themselves. */
  get refusal(): string | undefined {
    return this.#refusals.size > this.#links.length / 2 ? [...this.#refusals.values()][0] : undefined;
  }

  #open(link: NodeConnection): Stream<Reply> | undefined {
    if (performance.now() - (this.#closedAt.get(link) ?? -Infinity) < REOPEN_MS) return undefined;
    const stream = link.stream("/orderer.AtomicBroadcast/Broadcast", BroadcastResponse);
    stream.on("error", (error) => (this.failure = link.describe(error)));
    stream.on("status", () => {
      this.#streams.delete(link);
      this.#closedAt.set(link, performance.now());
    });
    stream.on("data", ({ status, info }: Reply) => {
      if (status === SUCCESS) return;
      this.failure = link.describe(info);
      if (REQUEST_IS_AT_FAULT.test(info)) this.#refusals.set(link, printable(info));
    });
    return this.#streams.set(link, stream).get(link);
  }

  send(envelope: Uint8Array): void {
    for (const link of this.#links) {
      const stream = this.#streams.get(link) ?? this.#open(link);
      if (stream && stream.writableLength < this.backlog) stream.write(envelope);
    }
  }

  close(): void {
    this.#links.forEach((link) => link.close());
  }
}
