import type { LedgerIndex } from "../ledger/indexing/ledger-index.js";
import type { IndexProgress } from "../ledger/indexing/types.js";
import { messageOf } from "../util/errors.js";
import { within } from "../util/wait.js";
import { html, type Html, notice } from "./html.js";
import { count } from "./values.js";

/** A page waits this long for the newest blocks. Beyond it, it shows what the index has and says so. */
const PATIENCE_MS = 1500;

/** Keeps the index up with the ledger for the pages, one run at a time. */
export class Indexer {
  #run: { done: Promise<string>; since: number } | undefined;
  #progress: IndexProgress | undefined;

  constructor(private readonly index: Pick<LedgerIndex, "catchUp">) {}

  /** Gives why it failed, or nothing. */
  #start(): { done: Promise<string>; since: number } {
    this.#progress = undefined;
    const caughtUp = this.index.catchUp((progress) => (this.#progress = progress));
    const done = caughtUp.then(() => "", messageOf).finally(() => (this.#run = undefined));
    return { done, since: performance.now() };
  }

  /** Gives a notice unless the index has all that the ledger had when this was called. */
  async catchUp(): Promise<Html | undefined> {
    // A run that is under way goes only to the height at which it began.
    const earlier = this.#run;
    if (earlier) await within(earlier.since + PATIENCE_MS - performance.now(), earlier.done);
    const { done, since } = (this.#run ??= this.#start());
    const failure = await within(since + PATIENCE_MS - performance.now(), done);
    if (failure === "") return undefined;
    if (failure) return notice("bad", `Lists and history may be out of date. ${failure}`);
    if (!this.#progress)
      return notice("warn", "Lists and history may be out of date: the committer has not answered yet.");
    const { indexed, height } = this.#progress;
    return notice(
      "plain",
      html`<span>The index has ${count(indexed)} of ${count(height)} blocks. Until it has all, lists and history end there.</span> <progress aria-label="Indexing" max="${height}" value="${indexed}"></progress>`,
    );
  }
}
