/** One job's entry in a scheduler. */
export interface Entry {
  /** Letters, digits and hyphens. */
  readonly name: string;
  /** The script to run with `sh`. */
  readonly launcher: string;
  readonly log: string;
  readonly crons: readonly string[];
  readonly timeZone: string;
}

/** Both steps can be repeated. */
export interface Scheduler {
  install(entry: Entry): Promise<void>;
  remove(name: string): Promise<void>;
}
