import type { StoredBlock } from "../../ledger/block-files.js";
import { quote } from "../../system/text.js";
import type { History } from "../chain/history.js";
import type { Findings } from "../findings.js";
import type { EndorsementPolicy, SignatureCheck } from "../policies/endorsement.js";
import type { DigestTable } from "./digest-table.js";
import { Code, CONFIG, type FormedEntry, formOf, META } from "./form.js";
import { SignaturePool } from "./signature-pool.js";
import { type Access, signedBytes, type TransactionBody } from "./transaction.js";
import { IDS, type WorldState } from "./world-state.js";

const BATCH_STEPS = 256;
const BATCH_BYTES = 1024 * 1024;
/** Enough that no thread waits while its last results are applied. */
const BATCHES_PER_THREAD = 3;

export interface ReplayedBlock {
  readonly block: StoredBlock;
  /** The copy that it was read from. */
  readonly node: string;
  readonly statuses: Uint8Array;
}

/** A row that a transaction wrote. */
export interface RowChange {
  readonly table: DigestTable;
  readonly row: number;
  readonly digest: string;
  readonly block: number;
  readonly index: number;
}

/** One entry on its way through, or with no `entry` the end of a block. */
interface Step {
  readonly of: ReplayedBlock;
  readonly index: number;
  readonly entry?: FormedEntry;
  /** By namespace. Absent when one of them cannot be met. */
  readonly endorsed?: readonly { policy: EndorsementPolicy; checks: SignatureCheck[] }[];
}

/**
 * Works out each transaction's status as a committer would. Signatures are checked ahead, in parallel, and
 * the results applied in order. What may change a policy is applied before anything after it is looked at.
 */
export class Replay {
  /** The block that it takes next. It stays put once replay has stopped. */
  next: number;
  isStopped = false;
  readonly counts = new Map<number, number>();
  onChange: ((change: RowChange) => void) | undefined;
  readonly #pool = new SignaturePool();
  readonly #running: { steps: Step[]; checked: Promise<void> }[] = [];
  #batch = { steps: [] as Step[], checks: [] as SignatureCheck[], bytes: 0 };

  constructor(
    readonly state: WorldState,
    private readonly history: History,
    private readonly findings: Findings,
    private readonly onBlock?: (block: ReplayedBlock) => Promise<void>,
  ) {
    this.next = history.replayed;
  }

  async add(block: StoredBlock, node: string): Promise<void> {
    const of = { block, node, statuses: new Uint8Array(block.entries.length) };
    for (let index = 0; index < block.entries.length && !this.isStopped; index++) {
      const bytes = block.entries[index]!;
      const entry = formOf(bytes);
      const body = entry.fault ? undefined : entry.body;
      this.#batch.steps.push({ of, index, entry, endorsed: body && this.#prepare(entry.txId, body, of) });
      this.#batch.bytes += bytes.length;
      if (entry.config || body?.namespaces.some(({ name }) => name === META)) await this.flush();
      else if (this.#isBatchFull) await this.#submit();
    }
    if (this.isStopped) return;
    this.#batch.steps.push({ of, index: block.entries.length });
    this.next++;
    if (this.#isBatchFull) await this.#submit();
  }

  /** Applies everything that was added. */
  flush(): Promise<void> {
    return this.#submit(0);
  }

  /** Without one block, the state that later ones are judged by is unknown. */
  stop(reason: string): void {
    if (!this.isStopped) this.findings.notes.add(`Replay stopped at block ${this.next}, because ${reason}.`);
    this.isStopped = true;
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  get #isBatchFull(): boolean {
    return this.#batch.steps.length >= BATCH_STEPS || this.#batch.bytes >= BATCH_BYTES;
  }

  #prepare(txId: string, { namespaces, endorsements, metadata }: TransactionBody, of: ReplayedBlock): Step["endorsed"] {
    const endorsed = [];
    for (const [index, namespace] of namespaces.entries()) {
      const { policy } = this.state.namespace(namespace.name);
      if (policy?.unsupported) {
        const problem = `namespace ${quote(namespace.name)} is signed with ${policy.unsupported}, which cannot be checked`;
        this.findings.add(of.node, this.next, "unsupported", `${problem}. Use a quick audit`);
        this.stop("of a signature scheme");
      }
      const checks = policy?.checksFor(signedBytes(txId, namespace, metadata), endorsements[index]!);
      if (!policy || !checks) return undefined;
      endorsed.push({ policy, checks });
    }
    for (const { checks } of endorsed) for (const check of checks) this.#batch.checks.push(check);
    return endorsed;
  }

  async #submit(leaveRunning = BATCHES_PER_THREAD * this.#pool.size): Promise<void> {
    const { steps, checks } = this.#batch;
    this.#batch = { steps: [], checks: [], bytes: 0 };
    const checked = this.#pool.run(checks);
    // A failure is met below, in its turn.
    checked.catch(() => {});
    this.#running.push({ steps, checked });
    while (this.#running.length > leaveRunning) {
      const oldest = this.#running.shift()!;
      await oldest.checked;
      for (const step of oldest.steps) {
        if (step.entry) {
          const status = (step.of.statuses[step.index] = this.#apply(step, step.entry));
          this.counts.set(status, (this.counts.get(status) ?? 0) + 1);
          continue;
        }
        this.history.appendStatuses(step.of.statuses);
        if (this.onBlock) await this.onBlock(step.of);
      }
    }
  }

  #apply(step: Step, entry: FormedEntry): number {
    if (entry.txId === "") return entry.fault;
    const { state } = this;
    const digest = state.digestOf(IDS, Buffer.from(entry.txId));
    if (state.ids.find(digest) >= 0) return Code.duplicateId;
    const status = entry.fault || this.#commit(step, entry);
    const block = step.of.block.header.number;
    const row = state.useId(digest, block, step.index, status);
    this.onChange?.({ table: state.ids, row, digest, block, index: step.index });
    return status;
  }

  #commit(step: Step, { body, config }: FormedEntry): number {
    const { state } = this;
    if (config) {
      this.#write(step, state.digestOf(CONFIG, Buffer.from(CONFIG)), config.entry);
      state.setConfig(config);
      return Code.committed;
    }
    if (!body || !step.endorsed?.every(({ policy, checks }) => policy.isMetBy(checks))) return Code.badSignature;

    const writes: { name: string; digest: string; access: Access }[] = [];
    for (const { name, policyVersion, reads, readWrites, blindWrites } of body.namespaces) {
      if (state.namespace(name).version !== policyVersion) return Code.conflict;
      if (reads.some(({ key, version }) => state.versionOf(state.digestOf(name, key)) !== version))
        return Code.conflict;
      for (const access of readWrites) {
        const digest = state.digestOf(name, access.key);
        if (state.versionOf(digest) !== access.version) return Code.conflict;
        writes.push({ name, digest, access });
      }
      for (const access of blindWrites) writes.push({ name, digest: state.digestOf(name, access.key), access });
    }
    for (const { name, digest, access } of writes) {
      this.#write(step, digest, access.value);
      if (name === META) state.setPolicy(access.key.toString(), access.value);
    }
    return Code.committed;
  }

  #write({ of, index }: Step, digest: string, value: Buffer): void {
    const block = of.block.header.number;
    const row = this.state.write(digest, value, block);
    this.onChange?.({ table: this.state.keys, row, digest, block, index });
  }
}
