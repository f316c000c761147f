const FRAME_HEADER_BYTES = 8;

/** `stream` is 1 for stdout and 2 for stderr. */
export type FrameWriter = (chunk: Buffer, stream: number) => void;

/** Docker sends a container's output in frames, each with its stream and length before it. */
export async function readFrames(source: AsyncIterable<Buffer> | Buffer[], write: FrameWriter): Promise<void> {
  let pending = Buffer.alloc(0);
  for await (const chunk of source) {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= FRAME_HEADER_BYTES) {
      const end = FRAME_HEADER_BYTES + pending.readUInt32BE(4);
      if (pending.length < end) break;
      write(pending.subarray(FRAME_HEADER_BYTES, end), pending[0]!);
      pending = pending.subarray(end);
    }
  }
}
