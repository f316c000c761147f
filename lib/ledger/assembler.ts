import type { Decoded } from "../wire/codec.js";
import { type Block, HeaderType } from "../wire/common.js";
import { DeliverResponse, FAIL_IF_NOT_READY, SeekInfo } from "../wire/orderer.js";
import type { EnvelopeSigner } from "./envelope.js";
import { UnreachableError } from "./errors.js";
import { CALL_TIMEOUT_MS, type Link } from "./link.js";

/** One block from an ordering node. */
export async function deliverBlock(
  link: Link,
  signer: EnvelopeSigner,
  number: number | "newest",
  timeoutMs = CALL_TIMEOUT_MS,
): Promise<Decoded<typeof Block>> {
  const position = number === "newest" ? { newest: {} } : { specified: { number } };
  const seek = SeekInfo.encode({ start: position, stop: position, behavior: FAIL_IF_NOT_READY });
  const stream = link.stream("/orderer.AtomicBroadcast/Deliver", DeliverResponse, timeoutMs);
  try {
    return await new Promise((resolve, reject) => {
      stream.on("error", reject).on("end", () => reject(new Error("it closed the stream")));
      stream.on("data", ({ block, status }: Decoded<typeof DeliverResponse>) =>
        block ? resolve(block) : reject(new Error(`it answered with status ${status}`)),
      );
      stream.write(signer.seal(HeaderType.deliverSeekInfo, () => seek).envelope);
    });
  } catch (error) {
    throw new UnreachableError(link.describe(error));
  } finally {
    stream.cancel();
  }
}
