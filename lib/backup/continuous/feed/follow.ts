import { setMaxListeners } from "node:events";
import type { NodeConnection } from "../../../ledger/node-connection.js";
import type { StoredBlock } from "../../../protocol/block-files.js";
import { sleep } from "../../../util/wait.js";
import type { Entry, Position } from "../entries.js";
import { hashOf } from "./chain.js";
import { checkLink } from "./checks.js";
import type { Ordering } from "./orderings.js";

const RECONNECT_MS = 500;

export interface Following {
  /** Of the last decision that was taken, with or without blocks. */
  lastDecision(): number;
  /** It ends with the signal, and fails when an entry cannot be kept. */
  readonly ended: Promise<void>;
}

/** Listens to every consenter and takes each decision from the first, so that one which falls silent costs no time. */
export async function follow(
  ordering: Ordering,
  from: Position,
  keep: (entry: Entry) => void,
  given: AbortSignal,
): Promise<Following> {
  const makeEntry = await ordering.entryMaker(from);
  const failure = new AbortController();
  const signal = AbortSignal.any([given, failure.signal]);
  setMaxListeners(0, signal);
  let last = { number: from.decision, hash: from.hash };
  let queue: Promise<unknown> = Promise.resolve();

  async function take(decision: StoredBlock, time: number): Promise<void> {
    if (decision.header.number <= last.number) return;
    checkLink(decision, last.hash);
    const entry = await makeEntry(decision, signal);
    signal.throwIfAborted();
    try {
      if (entry) keep({ ...entry, time });
    } catch (error) {
      return failure.abort(error);
    }
    last = { number: decision.header.number, hash: hashOf(decision) };
  }

  async function listen(link: NodeConnection): Promise<void> {
    while (!signal.aborted) {
      try {
        for await (const decision of ordering.chain.follow(link, last.number + 1, signal)) {
          const time = Date.now();
          const turn = queue.then(() => take(decision, time));
          queue = turn.catch(() => {});
          await turn;
        }
      } catch {
        // The others go on. The caller sees it when none does.
      }
      await sleep(RECONNECT_MS, undefined, { signal }).catch(() => {});
    }
  }

  const ended = Promise.all(ordering.chain.links.map(listen)).then(() => failure.signal.throwIfAborted());
  return { lastDecision: () => last.number, ended };
}
