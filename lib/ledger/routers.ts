import type { Decoded } from "../protocol/messages/codec.js";
import { BroadcastResponse, SUCCESS } from "../protocol/messages/orderer.js";
import { printable } from "../util/text.js";
import { within } from "../util/wait.js";
import { TransactionRefusedError, UnreachableError } from "./errors.js";
import { CALL_TIMEOUT_MS, type NodeConnection, type Stream } from "./node-connection.js";

type Reply = Decoded<typeof BroadcastResponse>;

/** How long slow routers may hold up a send once one has taken the transaction. */
const STRAGGLER_MS = 250;
const MAX_STREAMS = 64;
/** Routers give every refusal the same status. Only this text tells a bad request from a passing fault. */
export const REQUEST_IS_AT_FAULT = /request (structure )?verification error|bigger than request max bytes/;

/** One router. Replies carry no id and may overtake each other, so a stream carries one request at a time. */
export class Router {
  readonly #idle = new Set<Stream<Reply>>();
  readonly #open = new Set<Stream<Reply>>();
  readonly #queue: (() => void)[] = [];
  #busy = 0;
  /** When it last ended a stream on which it had answered, as every router does at a config block. */
  hungUpAt = -Infinity;

  constructor(readonly link: NodeConnection) {}

  async send(envelope: Uint8Array): Promise<Reply> {
    const deadline = performance.now() + CALL_TIMEOUT_MS;
    if (this.#busy < MAX_STREAMS) this.#busy++;
    else await new Promise<void>((resolve) => this.#queue.push(resolve));
    try {
      if (performance.now() >= deadline) throw new Error("no answer in time");
      return await this.#exchange(envelope, deadline);
    } finally {
      const next = this.#queue.shift();
      if (next) next();
      else this.#busy--;
    }
  }

  #take(): Stream<Reply> {
    const [idle] = this.#idle;
    if (idle && this.#idle.delete(idle)) return idle;
    const stream = this.link.stream("/orderer.AtomicBroadcast/Broadcast", BroadcastResponse);
    const forget = () => [this.#idle, this.#open].forEach((set) => set.delete(stream));
    stream.once("data", () => stream.once("status", () => (this.hungUpAt = performance.now())));
    this.#open.add(stream.on("error", forget).on("status", forget));
    return stream;
  }

  async #exchange(envelope: Uint8Array, deadline: number): Promise<Reply> {
    const stream = this.#take();
    let stopListening = () => {};
    const answered = new Promise<Reply>((resolve, reject) => {
      const ended = () => reject(new Error("it closed the stream"));
      stream.once("data", resolve).once("error", reject).once("end", ended).write(envelope);
      stopListening = () => void stream.off("data", resolve).off("error", reject).off("end", ended);
    });
    const reply = await within(deadline - performance.now(), answered).finally(stopListening);
    if (reply === undefined) {
      stream.cancel();
      throw new Error("no answer in time");
    }
    if (this.#open.has(stream)) this.#idle.add(stream);
    return reply;
  }

  close(): void {
    this.link.close();
  }
}

/** Sends the same bytes to every router, as Arma needs, and succeeds when at least one takes them. */
export async function broadcast(routers: readonly Router[], envelope: Uint8Array): Promise<void> {
  const failures: string[] = [];
  const refusals: string[] = [];
  const attempts = routers.map(async (router) => {
    const reply = await router.send(envelope).catch((error: unknown) => {
      failures.push(router.link.describe(error));
      throw error;
    });
    if (reply.status === SUCCESS) return;
    (REQUEST_IS_AT_FAULT.test(reply.info) ? refusals : failures).push(router.link.describe(reply.info));
    throw new Error(reply.info);
  });
  try {
    await Promise.any(attempts);
  } catch {
    // One faulty router cannot be allowed to declare a transaction dead.
    if (refusals.length > routers.length / 2) {
      throw new TransactionRefusedError(`The routers refused the transaction. ${printable(refusals.sort()[0]!)}`);
    }
    throw new UnreachableError(`No router took the transaction (${[...failures, ...refusals].sort().join("; ")}).`);
  }
  await within(STRAGGLER_MS, Promise.allSettled(attempts));
}
