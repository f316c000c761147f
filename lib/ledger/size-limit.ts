import type { Connection } from "../model/connection.js";
import { LEAST_TRANSACTION_LIMIT, MAX_MESSAGE_BYTES } from "../protocol/limits.js";
import { Block, Envelope } from "../protocol/messages/common.js";
import { recent } from "../util/recent.js";
import { within } from "../util/wait.js";
import { deliverBlock, lastConfigNumber } from "./deliver.js";
import { EnvelopeSigner } from "./envelope.js";
import { TransactionRefusedError } from "./errors.js";
import { NodeConnection } from "./node-connection.js";

const ASK_TIMEOUT_MS = 2000;
const KEEP_MS = 60_000;

async function askForLimit({ channelId, identity }: Connection, link: NodeConnection): Promise<number> {
  const signer = new EnvelopeSigner(channelId, identity);
  const newest = await deliverBlock(link, signer, "newest", ASK_TIMEOUT_MS);
  const config = await deliverBlock(link, signer, lastConfigNumber(newest), ASK_TIMEOUT_MS);
  const { readConfigBlock } = await import("../channel/config-block.js");
  return readConfigBlock(Block.encode(config)).spec.batching.maxTransactionBytes;
}

/**
 * Refuses the transactions that are too large, and that no router would refuse. A router counts the payload and the
 * signature, and a batcher also the few bytes that frame them. What falls between is accepted, and then dropped.
 */
export class SizeLimit {
  readonly #limit = recent(() => this.#ask(), KEEP_MS);

  constructor(private readonly connection: Connection) {}

  /** `undefined` when no assembler says, which must not keep a transaction from being sent. */
  async #ask(): Promise<number | undefined> {
    const { assemblers, identity } = this.connection;
    const links = assemblers.map((endpoint) => new NodeConnection(endpoint, identity.tls));
    const answer = Promise.any(links.map((link) => askForLimit(this.connection, link))).catch(() => undefined);
    return within(ASK_TIMEOUT_MS, answer).finally(() => links.forEach((link) => link.close()));
  }

  async check(envelope: Uint8Array): Promise<void> {
    if (envelope.length <= LEAST_TRANSACTION_LIMIT) return;
    // gRPC would turn a larger one away before a router could refuse it, which looks like a passing fault.
    const isBeyondGrpc = envelope.length > MAX_MESSAGE_BYTES;
    const limit = isBeyondGrpc ? MAX_MESSAGE_BYTES : await this.#limit();
    if (limit === undefined || envelope.length <= limit) return;
    if (!isBeyondGrpc) {
      const { payload, signature } = Envelope.decode(Buffer.from(envelope));
      // The routers have the last word on these, since the limit may just have been raised.
      if (payload.length + signature.length > limit) return;
    }
    throw new TransactionRefusedError(
      `The transaction has ${envelope.length} bytes, which is too large. Send less, or raise batching.maxTransactionBytes.`,
    );
  }
}
