import { KnownSignatures } from "./chain/block-signatures.js";
import { Cursor } from "./chain/cursor.js";
import type { History } from "./chain/history.js";
import { areEven, describeFork, type Holding, type Side, sidesOf } from "./chain/sides.js";
import type { LedgerCopy } from "./copies/copy.js";
import type { Findings } from "./findings.js";
import type { Replay } from "./replay/replay.js";
import { StatusCheck } from "./replay/status-check.js";
import type { CopyReport, FindingKind } from "./types.js";

export interface AuditSetting {
  readonly copies: readonly LedgerCopy[];
  readonly history: History;
  readonly findings: Findings;
  /** The hash of the block 0 to trust. */
  readonly genesis: Buffer | undefined;
  /** Left out for a quick audit. */
  readonly replay: Replay | undefined;
  /** The height of each copy when the checkpoint was written. */
  readonly earlierHeights: ReadonlyMap<string, number>;
  readonly onBlock: () => void;
}

const short = (hash: Buffer) => hash.toString("hex", 0, 8);

/** Walks all copies side by side, settles which block holds each number, and hands that one to replay. */
export class Audit {
  readonly cursors: readonly Cursor[];
  /** The height of the history that the checkpoint gave. */
  readonly checkpointHeight: number;
  transactions = 0;
  readonly #statuses: StatusCheck;
  /** The last block accepted for want of a signed one. Its hash proves nothing about the next. */
  #doubtful: number | undefined;

  constructor(private readonly setting: AuditSetting) {
    const { copies, history, findings } = setting;
    const known = copies.length > 1 ? new KnownSignatures() : undefined;
    this.cursors = copies.map((copy) => new Cursor(copy, history, findings, known));
    this.checkpointHeight = history.height;
    this.#statuses = new StatusCheck(history, findings);
  }

  get hasComparedStatuses(): boolean {
    return this.#statuses.hasCompared;
  }

  async begin(): Promise<void> {
    const { replay, history, earlierHeights } = this.setting;
    await this.askHeights();
    // A quick checkpoint holds no state, so replay needs every block again.
    if (replay && history.replayed < history.height) return;
    await Promise.all(this.cursors.map((cursor) => cursor.resumeAt(earlierHeights.get(cursor.copy.name) ?? 0)));
  }

  async askHeights(): Promise<void> {
    await Promise.all(this.cursors.map((cursor) => cursor.askHeight()));
  }

  /** Audits the blocks below `limit` that the copies had when they were last asked. */
  async advance(limit = Infinity): Promise<void> {
    const { replay, onBlock } = this.setting;
    for (const cursor of this.cursors) cursor.start(limit, replay !== undefined);
    for (let reading; (reading = this.cursors.filter((each) => each.isReading)).length > 0;) {
      const number = Math.min(...reading.map(({ next }) => next));
      const due = reading.filter(({ next }) => next === number);
      const blocks = await Promise.all(due.map((cursor) => cursor.read()));
      const holdings = blocks.flatMap((block, index) => (block ? [{ cursor: due[index]!, block }] : []));
      if (holdings.length > 0) await this.#settle(number, holdings);
      this.#statuses.catchUp();
      onBlock();
    }
    await replay?.flush();
    this.#statuses.catchUp();
  }

  /** A sidecar has every block from an assembler, so it is ahead of them all only when they have lost blocks. */
  async checkAssemblersLead(): Promise<void> {
    const live = this.cursors.filter(({ copy }) => copy.partyId !== undefined);
    const assemblers = live.filter(({ copy }) => copy.role === "assembler");
    const highest = () => Math.max(...assemblers.map(({ reported = 0 }) => reported));
    const ahead = () => live.filter(({ next, isDropped }) => !isDropped && next > highest());
    if (ahead().length > 0) await Promise.all(assemblers.map((cursor) => cursor.askHeight()));
    if (assemblers.length === 0 || assemblers.some(({ isDropped }) => isDropped)) return;
    const problem =
      "no assembler has this block: the ordering service has lost it, and will fork when it writes another";
    for (const { copy } of ahead()) this.setting.findings.add(copy.name, highest(), "fork", problem);
  }

  /** Says what became of each copy. */
  conclude(): CopyReport[] {
    const { history, findings, earlierHeights } = this.setting;
    const longest = Math.max(...this.cursors.map(({ next }) => next));
    return this.cursors.map(({ copy: { name }, next: height, isDropped }) => {
      const earlier = longest < this.checkpointHeight ? this.checkpointHeight : (earlierHeights.get(name) ?? 0);
      if (height < earlier && (!isDropped || findings.has(name, "torn"))) {
        const problem = `its history was cut short: it has ${height} blocks, and the checkpoint saw ${earlier}`;
        findings.add(name, height, "checkpoint", problem);
      } else if (height === 0 && !isDropped) {
        findings.add(name, null, "unreadable", "it holds no block");
      }
      const sound = height < history.height ? "behind" : "level";
      return {
        node: name,
        height,
        verdict: findings.has(name, "fork") ? "forked" : findings.has(name) ? "faulty" : sound,
      };
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.cursors.map((cursor) => cursor.stop()));
    for (const { copy } of this.cursors) copy.close?.();
  }

  async #settle(number: number, holdings: readonly Holding[]): Promise<void> {
    const { history, findings, replay } = this.setting;
    for (const { cursor, block } of holdings) {
      for (const [kind, problem] of block.problems) findings.add(cursor.copy.name, number, kind, problem);
    }
    const accepted = await this.#choose(number, sidesOf(holdings));
    if (!accepted) return;
    const isLinked = this.#checkLink(number, accepted);
    const intact = accepted.holdings.filter(({ block }) => block.isIntact);
    const isNew = number === history.height;
    if (isNew) {
      history.append(accepted.hash, intact.find(({ block }) => block.config)?.block.config);
      if (!accepted.isSigned) this.#doubtful = number;
    }
    if (isNew || number === replay?.next) this.transactions += (intact[0] ?? accepted.holdings[0]!).block.count;
    if (!replay) return;
    if (number === replay.next && !replay.isStopped) {
      const source = accepted.isSigned && isLinked ? intact[0] : undefined;
      if (source) await replay.add(source.block, source.cursor.copy.name);
      else replay.stop("no copy of that block is sound");
    }
    for (const { cursor, block } of number < replay.next ? intact : []) this.#statuses.expect(cursor.copy, block);
  }

  /** Picks the side to follow. The others are reported, and not read any further. */
  async #choose(number: number, sides: readonly Side[]): Promise<Side | undefined> {
    const { history, findings, genesis } = this.setting;
    const known = history.hashOf(number) ?? (number === 0 ? genesis : undefined);
    const accepted = known ? sides.find(({ hash }) => hash.equals(known)) : sides[0];
    const quorum = history.configBefore(number)?.quorum;
    const report = ({ holdings }: Side, kind: FindingKind, problem: string) =>
      holdings.forEach(({ cursor }) => findings.add(cursor.copy.name, number, kind, problem));

    for (const side of sides.filter((each) => each !== accepted)) {
      const hashes = `its hash is ${short(side.hash)}, not ${known && short(known)}`;
      if (number < this.checkpointHeight) {
        report(side, "checkpoint", `its history was swapped: it first differs here from the checkpoint's (${hashes})`);
      } else if (number === 0 && genesis) {
        const fix = "If it is another network's ledger, give that network's genesis block";
        report(side, "genesis", `it does not start with the trusted genesis block (${hashes}). ${fix}`);
      } else if (!accepted || known) {
        report(side, "fork", `fork: its history first differs here from the copies that were ahead of it (${hashes})`);
      } else {
        report(side, "fork", describeFork(side, accepted, quorum));
        if (areEven(side, accepted)) report(accepted, "fork", describeFork(accepted, side, quorum));
      }
      await Promise.all(side.holdings.map(({ cursor }) => cursor.drop()));
    }
    return accepted;
  }

  #checkLink(number: number, { holdings }: Side): boolean {
    const { history, findings } = this.setting;
    const { previousHash } = holdings[0]!.block.header;
    const wanted = history.hashOf(number - 1) ?? Buffer.alloc(0);
    if (previousHash.equals(wanted) || this.#doubtful === number - 1) return true;
    const problem =
      number === 0 ? "block 0 has a previous hash" : `its previous hash is not that of block ${number - 1}`;
    for (const { cursor } of holdings) findings.add(cursor.copy.name, number, "hash", problem);
    if (number === 0) this.#doubtful = 0;
    return false;
  }
}
