import type { Transaction } from "../ledger/blocks.js";
import { LedgerClient } from "../ledger/client.js";
import { CommitterApi, Committers } from "../ledger/committers.js";
import { TransactionAbortedError } from "../ledger/errors.js";
import { genesisProbe } from "../ledger/probe.js";
import type { Connection } from "../model/connection.js";
import { expected, FabricXError } from "../util/errors.js";
import type { Progress } from "../util/progress.js";
import { pollUntil, sleep } from "../util/wait.js";

// Two organisations must not take a party out at the same time, and their folder is too slow to tell them so. The ledger
// is not: it accepts a transaction id once. So turn N belongs to whoever first sends a transaction with that turn's id.
// These transactions change no state, and need no namespace.

/** A run that was killed never ends its turn. Whoever goes on after it still looks at the parties first. */
const TURN_MS = 600_000;
const WAIT_MS = TURN_MS + 60_000;
const POLL_MS = 1000;
const LEDGER_LAG_MS = 30_000;
const IDS_PER_LOOK = 200;

const claimId = (turn: number) => `fabricx-turn-${turn}`;
const endId = (turn: number) => `${claimId(turn)}-end`;

/** One stack's side of the turns. Call `close` when done. */
export class Turns {
  readonly #client: LedgerClient;
  readonly #committers: Committers;
  #next = 0;

  constructor(private readonly connection: Connection) {
    const [first, ...rest] = connection.committers.map((each) => new CommitterApi(each, connection.identity.tls));
    this.#committers = new Committers([expected(first, "a committer"), ...rest]);
    this.#client = new LedgerClient(connection);
  }

  async #usedAmong(ids: readonly string[]): Promise<Set<string>> {
    const receipts = await this.#committers.ask((committer) => committer.receipts(ids));
    return new Set(receipts.map(({ txId }) => txId));
  }

  /** Under load, a sidecar's ledger can trail its database for a while. */
  async #claim(turn: number): Promise<Transaction | undefined> {
    const read = () => this.#client.transaction(claimId(turn));
    let claim: Transaction | undefined;
    await pollUntil(async () => Boolean((claim = await read().catch(() => undefined))), LEDGER_LAG_MS, POLL_MS);
    return claim ?? read();
  }

  /** The organisation whose turn it is, if any. */
  async #holder(): Promise<string | undefined> {
    for (let free = -1; free === -1;) {
      const ids = Array.from({ length: IDS_PER_LOOK }, (_, index) => claimId(this.#next + index));
      const used = await this.#usedAmong(ids);
      free = ids.findIndex((id) => !used.has(id));
      this.#next += free === -1 ? IDS_PER_LOOK : free;
    }
    const last = this.#next - 1;
    if (last < 0 || (await this.#usedAmong([endId(last)])).size > 0) return undefined;
    const claim = await this.#claim(last);
    // Its time is its sender's word, so one from the future is as good as one long past.
    return Math.abs(Date.now() - Date.parse(claim?.time ?? "")) < TURN_MS ? claim?.creatorMspId : undefined;
  }

  async #send(txId: string): Promise<void> {
    await this.#client.submit(genesisProbe(this.connection, txId)).catch((error: unknown) => {
      if (!(error instanceof TransactionAbortedError)) throw error;
    });
  }

  /** Waits until it is this organisation's turn, and gives the block in which that began. */
  async take(progress: Progress): Promise<number> {
    const { mspId } = this.connection.identity;
    const deadline = performance.now() + WAIT_MS;
    for (let told: string | undefined; ; await sleep(POLL_MS)) {
      const holder = await this.#holder();
      if (holder === undefined || holder === mspId) {
        await this.#send(claimId(this.#next));
        const claim = await this.#claim(this.#next);
        if (claim?.creatorMspId === mspId) return claim.blockNumber;
      } else if (holder !== told) {
        told = holder;
        progress(`${holder} is restarting nodes or changing the channel. Waiting for its turn to end.`);
      }
      if (performance.now() > deadline) {
        throw new FabricXError(
          `${holder ?? "Another member"} keeps taking turns to restart. Ask it why, and run "up" again.`,
        );
      }
    }
  }

  /** Does nothing unless it is this organisation's turn. */
  async end(): Promise<void> {
    if ((await this.#holder()) === this.connection.identity.mspId) await this.#send(endId(this.#next - 1));
  }

  close(): void {
    this.#client.close();
    this.#committers.all.forEach((committer) => committer.close());
  }
}

/** A turn that cannot be ended runs out by itself, so a failure here fails nothing. */
export async function endTurn(connection: Connection): Promise<void> {
  const turns = new Turns(connection);
  await turns
    .end()
    .catch(() => {})
    .finally(() => turns.close());
}
