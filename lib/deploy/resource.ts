export type Eventually<T> = T | Promise<T>;

export interface Refusable {
  /** Why the arguments are refused, where that could only be told once their outputs had resolved. */
  readonly refusal?: string;
}

/**
 * A resource's life. `check` sees the old inputs, and every other step the old outputs.
 *
 * `check` and `diff` change no node and no ledger. All that they write is this machine's copy of what the state
 * holds, where it is missing. Pulumi calls nothing else for an unchanged resource, and the resources after it need those files.
 */
export interface ResourceSteps<Inputs, Outputs> {
  /**
   * Names the thing in the world that the resource stands for. A replacement is made first and stands for the same thing,
   * so `delete` is skipped for one that the program still declares.
   */
  subject?(values: Inputs | Outputs): unknown;
  /** Throws to refuse. May return the inputs with more filled in. */
  check?(olds: Inputs | undefined, news: Inputs): Eventually<Inputs | void>;
  diff(olds: Outputs, news: Inputs): Eventually<"same" | "update" | "replace">;
  create(news: Inputs): Eventually<Outputs>;
  /** @default create */
  update?(olds: Outputs, news: Inputs): Eventually<Outputs>;
  read?(olds: Outputs): Eventually<Outputs>;
  delete?(olds: Outputs): Eventually<void>;
}
