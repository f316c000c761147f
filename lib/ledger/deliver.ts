import type { Decoded } from "../protocol/messages/codec.js";
import { type Block, HeaderType, Metadata, MetadataIndex, OrdererBlockMetadata } from "../protocol/messages/common.js";
import { DeliverResponse, FAIL_IF_NOT_READY, SeekInfo } from "../protocol/messages/orderer.js";
import { within } from "../util/wait.js";
import { EnvelopeSigner } from "./envelope.js";
import { UnreachableError } from "./errors.js";
import { CALL_TIMEOUT_MS, NodeConnection } from "./node-connection.js";

/** Assemblers, batchers and consenters serve the first, and sidecars the second. */
const METHODS = { orderer: "/orderer.AtomicBroadcast/Deliver", sidecar: "/protos.Deliver/Deliver" } as const;

type Position = number | "newest";
type DeliveredBlock = Decoded<typeof Block> & { readonly header: NonNullable<Decoded<typeof Block>["header"]> };

export interface DeliverOptions {
  /** @default "orderer" */
  readonly service?: keyof typeof METHODS;
  /** For each block. */
  readonly timeoutMs?: number;
  /** Waits for blocks that are yet to be made, with no time limit, until this is aborted. */
  readonly follow?: AbortSignal;
}

const seekPosition = (number: Position) => (number === "newest" ? { newest: {} } : { specified: { number } });

/**
 * The blocks that a node sends for a range, both ends included. Any failure is an `UnreachableError`.
 * Their numbers are the node's word: an audit must see one that is wrong.
 */
export async function* deliverBlocks(
  connection: NodeConnection,
  signer: EnvelopeSigner,
  first: Position,
  last: Position,
  { service = "orderer", timeoutMs = CALL_TIMEOUT_MS, follow }: DeliverOptions = {},
): AsyncGenerator<DeliveredBlock> {
  const behavior = follow ? undefined : FAIL_IF_NOT_READY;
  const request = SeekInfo.encode({ start: seekPosition(first), stop: seekPosition(last), behavior });
  const count = first === "newest" || last === "newest" ? 1 : last - first + 1;
  const stream = connection.stream(METHODS[service], DeliverResponse);
  const replies = stream[Symbol.asyncIterator]() as AsyncIterator<Decoded<typeof DeliverResponse>, undefined>;
  const cancel = () => stream.cancel();
  follow?.addEventListener("abort", cancel);
  try {
    stream.write(signer.seal(HeaderType.deliverSeekInfo, () => request).envelope);
    for (let left = count; left > 0; left--) {
      const reply = await (follow ? replies.next() : within(timeoutMs, replies.next()));
      if (!reply) throw new Error("no answer in time");
      if (!reply.value) throw new Error("it closed the stream");
      const { block, status } = reply.value;
      if (!block) throw new Error(`it answered with status ${status}`);
      if (!block.header) throw new Error("it sent a block with no header");
      yield { ...block, header: block.header };
    }
  } catch (error) {
    throw new UnreachableError(connection.describe(error));
  } finally {
    follow?.removeEventListener("abort", cancel);
    cancel();
  }
}

/** One block from an ordering node. */
export async function deliverBlock(
  connection: NodeConnection,
  signer: EnvelopeSigner,
  number: Position,
  timeoutMs = CALL_TIMEOUT_MS,
): Promise<DeliveredBlock> {
  for await (const block of deliverBlocks(connection, signer, number, number, { timeoutMs })) return block;
  throw new Error("Internal error: a range of one block ended without it.");
}

/** The number of the config block that was in force at this block. */
export function lastConfigNumber({ metadata }: Decoded<typeof Block>): number {
  const { value } = Metadata.decode(metadata?.entries[MetadataIndex.signatures] ?? Buffer.alloc(0));
  return OrdererBlockMetadata.decode(value).lastConfig?.index ?? 0;
}
