import type { Connection } from "../model/connection.js";
import { decodePolicy, type NamespacePolicy } from "../protocol/policy.js";
import { expected, FabricXError, messageOf } from "../util/errors.js";
import { quote, suggest } from "../util/text.js";
import { pollUntil, sleep, within } from "../util/wait.js";
import { LEDGER_LAG_MS, sidecarBlocks } from "./block-source.js";
import { type Block, decodeBlock, type Transaction } from "./blocks.js";
import { type Bytes, type NamespaceChanges, toBuffer, toKey } from "./changes.js";
import { type Committers, committersOf } from "./committers.js";
import { type Draft, RecordingDraft, type Versioned } from "./draft.js";
import { EnvelopeSigner, type SignedTransaction } from "./envelope.js";
import { FinalityTimeoutError, NoGenesisError, TransactionAbortedError, TransactionRefusedError } from "./errors.js";
import { FinalityWatcher } from "./finality.js";
import { IndexReader } from "./indexing/reader.js";
import { listChanges, listKeys } from "./indexing/state.js";
import type { HistoryOptions, KeyChange, KeyEntry, KeysOptions } from "./indexing/types.js";
import { Keyring, META_NAMESPACE } from "./keyring.js";
import { NodeConnection } from "./node-connection.js";
import { broadcast, Router } from "./routers.js";
import { SizeLimit } from "./size-limit.js";
import type { Receipt } from "./status.js";
import { META_POLICY, sealTransaction } from "./transaction.js";

const OTHER_COMMITTERS_MS = 2000;
const DEFAULT_TIMEOUT_MS = 60_000;
const DEFAULT_ATTEMPTS = 10;
/** Batchers hold pending transactions only in memory, so one that is late may have been lost. */
const RESEND_MS = 5000;
/** Ordering nodes restart at a config block, and lose what is under way. For a while after, a resend comes sooner. */
const UNSETTLED_MS = 10_000;
const UNSETTLED_RESEND_MS = 500;
const RETRY_UNSENT_MS = 200;

export interface ClientOptions {
  /** Read from this party's committer only. By default the first that answers is used. */
  readonly party?: number;
  /** How long to wait for finality. The default is 60,000. */
  readonly timeoutMs?: number;
  /** Where `keys` and `history` keep their index. By default it is under `FABRICX_HOME`. */
  readonly indexFolder?: string;
}

export interface WaitOptions {
  /** Overrides the client's `timeoutMs`. */
  readonly timeoutMs?: number;
}

export interface RetryOptions extends WaitOptions {
  /** How often to try when other transactions get in first. The default is 10. */
  readonly attempts?: number;
}

export interface Namespace {
  readonly name: string;
  /** Starts at 0 and rises with each change of policy. */
  readonly version: number;
  readonly policy: NamespacePolicy;
}

function checkWholeNumber(what: string, value: number | undefined): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= 0)) return;
  throw new FabricXError(`The ${what} is ${quote(value)}. Give a whole number from 0.`);
}

/** Reads and writes one Fabric-X ledger. Call `close` when done. */
export class LedgerClient {
  readonly #signer: EnvelopeSigner;
  readonly #keyring: Keyring;
  readonly #routers: readonly Router[];
  readonly #committers: Committers;
  readonly #finality: FinalityWatcher;
  readonly #sizeLimit: SizeLimit;
  readonly #index: IndexReader;
  readonly #timeoutMs: number;
  #knownNamespaces = new Map<string, Namespace>();

  constructor(connection: Connection, options: ClientOptions = {}) {
    this.#signer = new EnvelopeSigner(connection.channelId, connection.identity);
    this.#keyring = new Keyring(connection);
    this.#routers = connection.routers.map((router) => new Router(new NodeConnection(router, connection.identity.tls)));
    this.#committers = committersOf(connection, options.party);
    this.#finality = new FinalityWatcher(this.#committers);
    this.#sizeLimit = new SizeLimit(connection);
    this.#index = new IndexReader(sidecarBlocks(this.#committers, this.#signer), options.indexFolder);
    this.#timeoutMs = options.timeoutMs ?? DEFAULT_TIMEOUT_MS;
  }

  /** The key's value and version, or `undefined` when it was never written. */
  async get(namespace: string, key: Bytes): Promise<Versioned | undefined> {
    const keys = [toKey(key)];
    await this.#namespace(namespace);
    const [row] = await this.#committers.ask((committer) => committer.rows(namespace, keys));
    return row && { value: row.value, version: row.version };
  }

  /** A namespace's keys, in the order of their bytes. The first call reads the whole ledger into an index on disk. */
  async keys(namespace: string, options: KeysOptions = {}): Promise<KeyEntry[]> {
    const { prefix = "", after = "", limit, onProgress } = options;
    checkWholeNumber("limit", limit);
    const range = { prefix: toBuffer(prefix, "prefix"), after: toBuffer(after, "key"), limit };
    await this.#namespace(namespace);
    return this.#index.read((db) => listKeys(db, namespace, range), onProgress);
  }

  /** Each committed write of a key, oldest first. It uses the same index as `keys`. */
  async history(namespace: string, key: Bytes, options: HistoryOptions = {}): Promise<KeyChange[]> {
    const { from, limit, onProgress } = options;
    checkWholeNumber("first version", from);
    checkWholeNumber("limit", limit);
    const bytes = toKey(key);
    await this.#namespace(namespace);
    return this.#index.read((db) => listChanges(db, namespace, bytes, from, limit), onProgress);
  }

  /** Writes one key and waits for finality. With `version`, only if the key is still at it. */
  async put(
    namespace: string,
    key: Bytes,
    value: Bytes,
    options: WaitOptions & { readonly version?: number | null } = {},
  ): Promise<Receipt> {
    const changes = [{ namespace, writes: [{ key, value, version: options.version }] }];
    // A blind write can conflict too: with a new policy, or with another that creates the same key.
    const attempts = options.version === undefined ? DEFAULT_ATTEMPTS : 1;
    return this.#retrying(attempts, () => this.submit(changes, options));
  }

  /** Reads a key and writes what `change` makes of it, again if another transaction got in first. */
  async update(
    namespace: string,
    key: Bytes,
    change: (current: Buffer | undefined) => Bytes | Promise<Bytes>,
    options: RetryOptions = {},
  ): Promise<Receipt> {
    const work = async (draft: Draft) => draft.put(namespace, key, await change(await draft.get(namespace, key)));
    return (await this.transact(work, options))!;
  }

  /**
   * Runs `work` and commits its writes as one transaction, again if a key that it read has changed.
   * Returns `undefined` when it wrote nothing.
   */
  transact(work: (draft: Draft) => unknown, options: RetryOptions = {}): Promise<Receipt | undefined> {
    return this.#retrying(options.attempts ?? DEFAULT_ATTEMPTS, async () => {
      const draft = new RecordingDraft((namespace, key) => this.get(namespace, key));
      await work(draft);
      const changes = await draft.changes();
      return changes.length === 0 ? undefined : this.submit(changes, options);
    });
  }

  /** Signs a transaction without sending it, so that its id and bytes can be stored first. */
  async prepare(changes: readonly NamespaceChanges[]): Promise<SignedTransaction> {
    const names = changes.map(({ namespace }) => namespace);
    if (names.length === 0 || new Set(names).size < names.length) {
      throw new FabricXError(`The transaction lists namespaces ${quote(names)}. Give at least one, each only once.`);
    }
    const parts = await Promise.all(
      changes.map(async (each) => {
        const { version, policy } = await this.#namespace(each.namespace);
        return { changes: each, version, policy };
      }),
    );
    return sealTransaction(this.#signer, this.#keyring, parts);
  }

  /** Hands a transaction to every router. Success means only that it may be ordered. */
  async send({ envelope }: SignedTransaction): Promise<void> {
    await this.#sizeLimit.check(envelope);
    return broadcast(this.#routers, envelope);
  }

  /** Sends a transaction until it is final. Throws a `TransactionAbortedError` unless it commits. */
  async submit(given: SignedTransaction | readonly NamespaceChanges[], options: WaitOptions = {}): Promise<Receipt> {
    const transaction = "envelope" in given ? given : await this.prepare(given);
    const receipt = await this.#untilFinal(transaction.txId, options, () => this.send(transaction));
    if (receipt.status === "COMMITTED") return receipt;
    // A policy may have changed under us.
    this.#knownNamespaces.clear();
    throw new TransactionAbortedError(receipt);
  }

  /** What became of a transaction, whether it committed or not. It may have been sent long ago. */
  waitForFinality(txId: string, options: WaitOptions = {}): Promise<Receipt> {
    return this.#untilFinal(txId, options, async () => {});
  }

  /** The number of blocks. */
  height(): Promise<number> {
    return this.#committers.ask((committer) => committer.height());
  }

  /** A block with its transactions, or `undefined` beyond the height. */
  async block(number: number): Promise<Block | undefined> {
    checkWholeNumber("block number", number ?? NaN);
    const block = await this.#committers.ask((committer) => committer.block(number));
    return block && decodeBlock(block);
  }

  /** The blocks from `start` up to the present height. */
  async *blocks(start = 0): AsyncGenerator<Block> {
    for (let number = start, block; (block = await this.block(number)); number++) yield block;
  }

  /** The first transaction with this id, which is the one that counts. */
  async transaction(txId: string): Promise<Transaction | undefined> {
    const [receipt] = await this.#committers.ask((committer) => committer.receipts([txId]));
    if (!receipt) return undefined;
    let block: Block | undefined;
    await pollUntil(async () => (block = await this.block(receipt.blockNumber)) !== undefined, LEDGER_LAG_MS);
    const transaction = block?.transactions[receipt.index];
    if (transaction) return transaction;
    throw new FabricXError(
      `${txId} is ${receipt.status}, but the sidecar lacks block ${receipt.blockNumber}. Try again.`,
    );
  }

  async namespaces(): Promise<Namespace[]> {
    const policies = await this.#committers.ask((committer) => committer.policies());
    const namespaces = policies
      .map(({ namespace, version, policy }) => ({ name: namespace, version, policy: decodePolicy(policy) }))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
    this.#knownNamespaces = new Map(namespaces.map((namespace) => [namespace.name, namespace]));
    return namespaces;
  }

  close(): void {
    this.#finality.close();
    this.#routers.forEach((router) => router.close());
    this.#committers.close();
    this.#index.close();
  }

  async #namespace(name: string): Promise<Namespace> {
    if (name === META_NAMESPACE) {
      const { version, envelope } = await this.#committers.ask((committer) => committer.config());
      if (envelope.length === 0) throw new NoGenesisError();
      return { name, version, policy: META_POLICY };
    }
    const cached = this.#knownNamespaces.get(name);
    const namespaces = cached ? [cached] : await this.namespaces();
    const namespace = namespaces.find((each) => each.name === name);
    if (namespace) return namespace;
    if (await this.#preferCommitterThatKnows(name)) return this.#namespace(name);
    const names = namespaces.map((each) => each.name);
    const fix = names.length === 0 ? "Add it to the network's namespaces" : suggest(String(name), names);
    throw new FabricXError(`The ledger has no namespace ${quote(name)}. ${fix}.`);
  }

  /** A committer that is being rebuilt, or is far behind, lacks namespaces that the ledger has. */
  async #preferCommitterThatKnows(name: string): Promise<boolean> {
    const others = this.#committers.all.filter((each) => each !== this.#committers.preferred);
    const answers = others.map(async (committer) => {
      const found = (await committer.policies()).find(({ namespace }) => namespace === name);
      return { committer, found: expected(found, `namespace ${name}`) };
    });
    const known = await within(OTHER_COMMITTERS_MS, Promise.any(answers)).catch(() => undefined);
    if (!known) return false;
    this.#committers.prefer(known.committer);
    this.#knownNamespaces.set(name, { name, version: known.found.version, policy: decodePolicy(known.found.policy) });
    return true;
  }

  async #untilFinal(txId: string, options: WaitOptions, send: () => Promise<void>): Promise<Receipt> {
    const timeoutMs = options.timeoutMs ?? this.#timeoutMs;
    const deadline = performance.now() + timeoutMs;
    const { receipt, cancel } = this.#finality.watch(txId);
    let sendFailure = "";
    try {
      for (let isFirst = true; isFirst || performance.now() < deadline; isFirst = false) {
        const sent = send().then(
          () => void (sendFailure = ""),
          (error: unknown) => {
            // After an earlier attempt, a copy may be on its way whatever the routers say now.
            if (isFirst && error instanceof TransactionRefusedError) throw error;
            sendFailure = messageOf(error);
          },
        );
        const final =
          (await within(deadline - performance.now(), Promise.race([receipt, sent]))) ??
          (await this.#untilResend(
            receipt,
            Math.min(sendFailure ? RETRY_UNSENT_MS : RESEND_MS, deadline - performance.now()),
          ));
        if (final) {
          this.#index.expectBlock(final.blockNumber);
          return final;
        }
      }
      throw new FinalityTimeoutError(txId, timeoutMs, sendFailure);
    } finally {
      cancel();
    }
  }

  /** The receipt, or `undefined` when it is time to send again. */
  async #untilResend(receipt: Promise<Receipt>, longestMs: number): Promise<Receipt | undefined> {
    const dueAt = performance.now() + longestMs;
    for (;;) {
      const final = await within(Math.min(UNSETTLED_RESEND_MS, dueAt - performance.now()), receipt);
      const isUnsettled = this.#routers.some(({ hungUpAt }) => performance.now() - hungUpAt < UNSETTLED_MS);
      if (final || isUnsettled || performance.now() >= dueAt) return final;
    }
  }

  async #retrying<T>(attempts: number, attempt: () => Promise<T>): Promise<T> {
    for (let made = 1; ; made++) {
      try {
        return await attempt();
      } catch (error) {
        const isConflict = error instanceof TransactionAbortedError && error.receipt.status === "ABORTED_MVCC_CONFLICT";
        if (!isConflict || made >= attempts) throw error;
        await sleep(Math.random() * Math.min(25 * 2 ** made, 1000));
      }
    }
  }
}
