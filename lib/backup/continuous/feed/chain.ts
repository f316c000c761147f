import { deliverBlocks, type DeliverOptions } from "../../../ledger/deliver.js";
import type { EnvelopeSigner } from "../../../ledger/envelope.js";
import type { NodeConnection } from "../../../ledger/node-connection.js";
import type { StoredBlock } from "../../../protocol/block-files.js";
import { dataHash, headerHash } from "../../../protocol/hashes.js";
import { highestWitnessed, quorumOf, witnessesNeeded } from "../../../protocol/quorum.js";
import { storedBlockOf } from "../../../protocol/stored-block.js";
import { FabricXError, messageOf } from "../../../util/errors.js";
import type { Position } from "../entries.js";

const ASK_TIMEOUT_MS = 5000;

export const hashOf = ({ header }: Pick<StoredBlock, "header">) => headerHash(header).toString("hex");

/** One chain, as several nodes serve it. Of `parties` such nodes, some may be down or may lie. */
export class ServedChain {
  constructor(
    readonly links: readonly NodeConnection[],
    private readonly signer: EnvelopeSigner,
    private readonly parties: number,
    private readonly service: DeliverOptions["service"] = "orderer",
  ) {}

  /** One node's blocks from `first` on, as they are made. */
  async *follow(link: NodeConnection, first: number, signal: AbortSignal): AsyncGenerator<StoredBlock> {
    const options = { service: this.service, follow: signal };
    for await (const block of deliverBlocks(link, this.signer, first, Number.MAX_SAFE_INTEGER, options)) {
      yield storedBlockOf(block);
    }
  }

  async #ask(link: NodeConnection, number: number | "newest"): Promise<StoredBlock> {
    const options = { service: this.service, timeoutMs: ASK_TIMEOUT_MS };
    for await (const block of deliverBlocks(link, this.signer, number, number, options)) return storedBlockOf(block);
    throw new Error(link.describe("it sent no block"));
  }

  /** Asks all, and ends as soon as the answers so far decide, so that a silent node costs no time. */
  #poll<T>(number: number | "newest", decide: (answers: StoredBlock[], areAll: boolean) => T | undefined): Promise<T> {
    const answers: StoredBlock[] = [];
    const failures: string[] = [];
    return new Promise((resolve, reject) => {
      const hear = async (link: NodeConnection) => {
        await this.#ask(link, number).then(
          (block) => answers.push(block),
          (error: unknown) => failures.push(messageOf(error)),
        );
        const areAll = answers.length + failures.length === this.links.length;
        const verdict = decide(answers, areAll);
        if (verdict !== undefined) resolve(verdict);
        else if (areAll) reject(new FabricXError(`Too few nodes give the same answer. ${failures[0] ?? ""}`.trim()));
      };
      for (const link of this.links) void hear(link);
    });
  }

  /** The block on which more nodes agree than may be faulty. */
  block(number: number): Promise<StoredBlock> {
    return this.#poll(number, (answers) => {
      const whole = answers.filter(({ header, entries }) => header.dataHash.equals(dataHash(entries)));
      const votesFor = (one: StoredBlock) => whole.filter((other) => hashOf(other) === hashOf(one)).length;
      return whole.find((each) => votesFor(each) >= witnessesNeeded(this.parties));
    });
  }

  /** The number of the newest block that an honest node has. */
  newest(): Promise<number> {
    return this.#poll("newest", (answers, areAll) => {
      // The development orderer has no quorum, and any one committer may lag.
      const isEnough = this.parties > 1 ? answers.length >= quorumOf(this.parties) : areAll;
      const numbers = answers.map(({ header }) => header.number);
      return isEnough ? highestWitnessed(numbers, this.parties) : undefined;
    });
  }

  /** False after a restore that went back to before the position. */
  async holds({ decision, hash }: Position, newest: number): Promise<boolean> {
    return decision <= newest && hashOf(await this.block(decision)) === hash;
  }

  close(): void {
    for (const link of this.links) link.close();
  }
}
