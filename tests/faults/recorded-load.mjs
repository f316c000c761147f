import { randomInt } from "node:crypto";
import { TransactionAbortedError, UnreachableError } from "../../dist/lib/client/index.js";
import { pollUntil, sleep } from "../../dist/lib/util/wait.js";

const NAMESPACE = "token";
const PACE_MS = 250;
const MAX_EVENTS = 500_000;
const MAX_MS = 4 * 3_600_000;
const FINALITY_MS = 300_000;
const ACCOUNTS = Array.from({ length: 6 }, (_, index) => `account-${index}`);
const OPENING_BALANCE = 1000;

/**
 * Two clients write new keys blindly, and two move money between a few accounts. All that they do and see goes into a
 * history, in the form that history-checker.mjs reads. Bounded in count and time.
 */
export class RecordedLoad {
  history = [];
  /** Of writes whose outcome the client could not give. */
  failures = [];
  acknowledged = 0;
  #nextId = 0;
  #isOn = false;
  #clients = [];
  #lastAt = Date.now();
  #longestGapMs = 0;
  #deadline = Date.now() + MAX_MS;

  constructor(client) {
    this.client = client;
  }

  /** Signing takes the namespace's policy. While no committer answers for it, the client says so and sends nothing. */
  async #prepare(writes) {
    try {
      return await this.client.prepare([{ namespace: NAMESPACE, writes }]);
    } catch (error) {
      if (!(error instanceof UnreachableError)) this.failures.push(`${writes[0].key}: ${error.message}`);
      return undefined;
    }
  }

  /** The event is recorded before it is sent, since it may commit with no answer. */
  async #write(event, writes) {
    const transaction = await this.#prepare(writes);
    if (!transaction) return;
    this.history.push(Object.assign(event, { outcome: "unknown" }));
    try {
      await this.client.submit(transaction, { timeoutMs: FINALITY_MS });
      event.outcome = "committed";
      this.acknowledged++;
      this.#longestGapMs = Math.max(this.#longestGapMs, Date.now() - this.#lastAt);
      this.#lastAt = Date.now();
    } catch (error) {
      if (error instanceof TransactionAbortedError) event.outcome = "aborted";
      const hasLostRace = event.kind === "transfer" && error.receipt?.status === "ABORTED_MVCC_CONFLICT";
      if (!hasLostRace) this.failures.push(`${event.key ?? event.id}: ${error.message}`);
    }
  }

  #put() {
    const key = `key-${this.#nextId++}`;
    return this.#write({ kind: "put", key, value: key }, [{ key, value: key }]);
  }

  async #read(key) {
    const { value, version } = await this.client.get(NAMESPACE, key);
    const read = { kind: "read", key, version, value: String(value) };
    this.history.push(read);
    return read;
  }

  /** `changes` are `{ key, balance }`, with the `version` and the `value` that were read. */
  #move(changes) {
    const id = `t${this.#nextId++}`;
    const writes = changes.map(({ key, balance, version = null, value }) => ({
      key,
      value: `${balance} ${id}`,
      version,
      replaced: value,
    }));
    return this.#write({ kind: "transfer", id, writes }, writes);
  }

  async #transfer() {
    const first = randomInt(ACCOUNTS.length);
    const second = (first + randomInt(1, ACCOUNTS.length)) % ACCOUNTS.length;
    // A read that fails has seen nothing.
    const reads = await Promise.all([first, second].map((index) => this.#read(ACCOUNTS[index]))).catch(() => undefined);
    if (!reads) return;
    const [from, to] = reads;
    const amount = randomInt(1, 50);
    await this.#move([
      { ...from, balance: parseInt(from.value) - amount },
      { ...to, balance: parseInt(to.value) + amount },
    ]);
  }

  openAccounts() {
    return this.#move(ACCOUNTS.map((key) => ({ key, balance: OPENING_BALANCE })));
  }

  start() {
    this.#isOn = true;
    const repeat = async (step) => {
      while (this.#isOn && this.history.length < MAX_EVENTS && Date.now() < this.#deadline) {
        await step();
        await sleep(PACE_MS);
      }
    };
    const steps = [() => this.#put(), () => this.#transfer()];
    this.#clients = [...steps, ...steps].map(repeat);
  }

  async stop() {
    this.#isOn = false;
    await Promise.all(this.#clients);
  }

  async burst(count) {
    await Promise.all(Array.from({ length: count }, () => this.#put()));
  }

  /** Waits for more acknowledgements than were under way, and says whether they came. */
  goesOn(timeoutMs) {
    const wanted = this.acknowledged + 6;
    return pollUntil(() => this.acknowledged >= wanted, timeoutMs);
  }

  /** The longest time without an acknowledgement that has ended since this was last asked. */
  takeLongestGap() {
    const longest = this.#longestGapMs;
    this.#longestGapMs = 0;
    return longest;
  }
}
