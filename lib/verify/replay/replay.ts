import { META_NAMESPACE } from "../../ledger/keyring.js";
import { PROBE_KEY } from "../../ledger/outcome.js";
import { type CommitterRelease, SNAPSHOT_NAMESPACES } from "../../model/releases.js";
import type { StoredBlock } from "../../protocol/block-files.js";
import type { TransactionBody } from "../../protocol/messages/transaction.js";
import { quote } from "../../util/text.js";
import type { History } from "../chain/history.js";
import type { Findings } from "../findings.js";
import type { ChannelConfig } from "../policies/channel-config.js";
import type { EndorsementPolicy, SignatureCheck } from "../policies/endorsement.js";
import type { DigestTable } from "./digest-table.js";
import { type Footprint, footprintOf } from "./footprint.js";
import { Code, CONFIG, formOf } from "./form.js";
import { SignaturePool } from "./signature-pool.js";
import { signedBytes } from "./signed-bytes.js";
import { hashOfValue, IDS, type WorldState } from "./world-state.js";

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

/** One entry on its way through. */
interface Step {
  readonly of: ReplayedBlock;
  readonly index: number;
  /** Absent when it has no id. */
  readonly idDigest: string | undefined;
  readonly fault: number;
  readonly isProbe: boolean;
  readonly config: ChannelConfig | undefined;
  /** By namespace. Absent when one of them cannot be endorsed whatever its signatures are. */
  readonly parts: readonly { policy: EndorsementPolicy; checks: SignatureCheck[]; footprint: Footprint }[] | undefined;
}

function isProbe(body: TransactionBody | undefined): boolean {
  const part = body?.namespaces[0];
  return part?.name === META_NAMESPACE && part.readWrites[0]?.key.toString() === PROBE_KEY;
}

/** A block stands for its own end. */
type Steps = (Step | ReplayedBlock)[];

/**
 * Works out each transaction's status as a committer would. Signatures are checked ahead, in parallel, and
 * the results applied in order. What may change a policy is applied before anything after it is looked at.
 */
export class Replay {
  /** The block that it takes next. It stays put once replay has stopped. */
  next: number;
  isStopped = false;
  readonly counts = new Map<number, number>();
  /** The conflicts among them that are this library's probes. */
  probes = 0;
  onChange: ((change: RowChange) => void) | undefined;
  readonly #pool = new SignaturePool();
  readonly #running: { steps: Steps; checked: Promise<void> }[] = [];
  #batch = { steps: [] as Steps, checks: [] as SignatureCheck[], bytes: 0 };

  constructor(
    readonly state: WorldState,
    private readonly history: History,
    private readonly findings: Findings,
    private readonly release: CommitterRelease,
    private readonly onBlock?: (block: ReplayedBlock) => Promise<void>,
  ) {
    this.next = history.replayed;
  }

  async add(block: StoredBlock, node: string): Promise<void> {
    const of = { block, node, statuses: new Uint8Array(block.entries.length) };
    for (let index = 0; index < block.entries.length && !this.isStopped; index++) {
      const bytes = block.entries[index]!;
      const { txId, fault, body, config } = formOf(bytes, this.release.appliesConfigUpdates);
      if (body && this.release.hasSnapshots) this.#stopAtSnapshot(body, node);
      const idDigest = txId === "" ? undefined : this.state.digestOf(IDS, Buffer.from(txId));
      const parts = body && !fault ? this.#prepare(txId, body, of) : undefined;
      this.#batch.steps.push({ of, index, idDigest, fault, isProbe: isProbe(body), config, parts });
      this.#batch.bytes += bytes.length;
      if (config || parts?.some(({ footprint }) => footprint.policies)) await this.flush();
      else if (this.#isBatchFull) await this.#submit();
    }
    if (this.isStopped) return;
    this.#batch.steps.push(of);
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

  #stopAtSnapshot({ namespaces }: TransactionBody, node: string): void {
    const found = namespaces.find(({ name }) => SNAPSHOT_NAMESPACES.includes(name));
    if (!found) return;
    const problem = `a transaction writes to ${found.name}, whose rules replay does not know`;
    this.findings.add(node, this.next, "unsupported", `${problem}. Use a quick audit`);
    this.stop("of a snapshot");
  }

  #prepare(txId: string, { namespaces, endorsements, metadata }: TransactionBody, of: ReplayedBlock): Step["parts"] {
    const parts = [];
    for (const [index, namespace] of namespaces.entries()) {
      const { policy } = this.state.namespace(namespace.name);
      if (policy?.unsupported) {
        const problem = `namespace ${quote(namespace.name)} is signed with ${policy.unsupported}, which cannot be checked`;
        this.findings.add(of.node, this.next, "unsupported", `${problem}. Use a quick audit`);
        this.stop("of a signature scheme");
      }
      const checks = policy?.checksFor(signedBytes(txId, namespace, metadata), endorsements[index]!);
      if (!policy || !checks) return undefined;
      parts.push({ policy, checks, footprint: footprintOf(namespace, this.state) });
    }
    for (const { checks } of parts) for (const check of checks) this.#batch.checks.push(check);
    return parts;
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
        if ("of" in step) {
          const status = (step.of.statuses[step.index] = this.#apply(step));
          this.counts.set(status, (this.counts.get(status) ?? 0) + 1);
          if (step.isProbe && status === Code.conflict) this.probes++;
        } else {
          this.history.appendStatuses(step.statuses);
          if (this.onBlock) await this.onBlock(step);
        }
      }
    }
  }

  #apply(step: Step): number {
    const { idDigest: digest, fault, index } = step;
    const { state } = this;
    if (digest === undefined) return fault;
    if (state.ids.find(digest) >= 0) return Code.duplicateId;
    const status = fault || this.#commit(step);
    const block = step.of.block.header.number;
    const row = state.useId(digest, block, index, status);
    this.onChange?.({ table: state.ids, row, digest, block, index });
    return status;
  }

  #commit(step: Step): number {
    const { config, parts } = step;
    const { state } = this;
    if (config) {
      this.#write(step, state.digestOf(CONFIG, Buffer.from(CONFIG)), hashOfValue(config.entry));
      state.setConfig(config);
      return Code.committed;
    }
    if (!parts?.every(({ policy, checks }) => policy.isMetBy(checks))) return Code.badSignature;
    for (const { footprint } of parts) {
      if (state.namespace(footprint.name).version !== footprint.policyVersion) return Code.conflict;
      for (const { digest, version } of footprint.reads) if (state.versionOf(digest) !== version) return Code.conflict;
    }
    for (const { footprint } of parts) {
      for (const { digest, valueHash } of footprint.writes) this.#write(step, digest, valueHash);
      footprint.policies?.forEach(({ key, value }) => state.setPolicy(key.toString(), value));
    }
    return Code.committed;
  }

  #write({ of, index }: Step, digest: string, valueHash: string): void {
    const block = of.block.header.number;
    const row = this.state.write(digest, valueHash, block);
    this.onChange?.({ table: this.state.keys, row, digest, block, index });
  }
}
