import type { StoredBlock } from "../../../protocol/block-files.js";
import { messageOf } from "../../../util/errors.js";
import { sleep, within } from "../../../util/wait.js";
import type { ServedChain } from "./chain.js";

/** A block that has been decided reaches a working assembler well within this. It doubles when all are slow. */
const FIRST_PATIENCE_MS = 1000;
const LONGEST_PATIENCE_MS = 60_000;
const RETRY_MS = 250;

/** The ledger's blocks, from one assembler for as long as it serves. They are too large to take from all. */
export class BlockSource {
  /** Why the block that is waited for has not come. */
  problem: string | undefined;
  #turn = 0;
  #stream: { blocks: AsyncGenerator<StoredBlock>; next: number; ending: AbortController } | undefined;

  constructor(private readonly ledger: ServedChain) {}

  get #link() {
    return this.ledger.links[this.#turn % this.ledger.links.length]!;
  }

  async #read(number: number, patienceMs: number): Promise<StoredBlock> {
    if (this.#stream?.next !== number) this.close();
    const ending = new AbortController();
    const stream = (this.#stream ??= {
      blocks: this.ledger.follow(this.#link, number, ending.signal),
      next: number,
      ending,
    });
    const reply = await within(patienceMs, stream.blocks.next());
    if (!reply || reply.done) throw new Error(this.#link.describe(`block ${number} did not come`));
    stream.next++;
    return reply.value;
  }

  /** Tries one assembler after another until a block passes the check. */
  async get(number: number, check: (block: StoredBlock) => Promise<void>, signal: AbortSignal): Promise<StoredBlock> {
    for (let patienceMs = FIRST_PATIENCE_MS, tries = 1; ; tries++) {
      signal.throwIfAborted();
      try {
        const block = await this.#read(number, patienceMs);
        await check(block);
        this.problem = undefined;
        return block;
      } catch (error) {
        this.close();
        this.#turn++;
        if (tries % this.ledger.links.length !== 0) continue;
        this.problem = `No assembler gives block ${number}. ${messageOf(error)}`;
        patienceMs = Math.min(2 * patienceMs, LONGEST_PATIENCE_MS);
        await sleep(RETRY_MS);
      }
    }
  }

  close(): void {
    this.#stream?.ending.abort();
    this.#stream = undefined;
  }
}
