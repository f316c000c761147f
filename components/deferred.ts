import * as pulumi from "@pulumi/pulumi";
import { FabricXError, messageOf } from "../lib/util/errors.js";
import type { Earlier } from "./dependencies.js";
import { asRunError } from "./pulumi-internals.js";

/** Inside a function, so that Pulumi leaves the secrets in the value as they are and does not wait for them. */
export type Sealed<T> = pulumi.Output<() => T>;

/** Gives the value once the outputs in these arguments, or in all, have resolved. Gives nothing when there are none. */
export type Resolver<T> = (argumentNames?: readonly string[]) => Sealed<T> | undefined;

/** An error is kept for whoever opens it. */
export function seal<T>(make: () => T): () => T {
  try {
    const value = make();
    return () => value;
  } catch (error) {
    return () => {
      throw error;
    };
  }
}

function refusalIn(open: () => unknown): string | undefined {
  try {
    open();
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** For a plain property that would hold a stand-in. It is not enumerable, so the object can still be a stack's output. */
export function withhold(object: object, key: string, alternative: string): void {
  const refuse = () => {
    throw new FabricXError(`${key} is not known yet, since an argument is an output. Use ${alternative}.`);
  };
  Object.defineProperty(object, key, { get: () => asRunError(refuse), enumerable: false });
}

export type Fields<T> = { [Key in keyof T]: T[Key] | pulumi.Output<Required<T>[Key]> };

/**
 * Something that follows from a component's arguments, some of which may be outputs.
 * When none is, `value` and `fields` give plain data, which a `transform` can edit.
 */
export class Deferred<T> {
  #whole: Sealed<T> | undefined;

  constructor(
    /** With stand-ins for the outputs. It says which resources exist, and must never give one its inputs. */
    readonly outline: T,
    private readonly resolve: Resolver<T> = () => undefined,
    /** Where the outputs come from. What checks the arguments depends on these, and all the rest on that. */
    readonly sources: Earlier = Promise.resolve([]),
  ) {}

  get #resolved(): Sealed<T> | undefined {
    return (this.#whole ??= this.resolve());
  }

  get isPlain(): boolean {
    return this.#resolved === undefined;
  }

  map<Result>(change: (value: T) => Result): Deferred<Result> {
    const resolve: Resolver<Result> = (names) =>
      (names ? this.resolve(names) : this.#resolved)?.apply((open) => seal(() => change(open())));
    return new Deferred(
      asRunError(() => change(this.outline)),
      resolve,
      this.sources,
    );
  }

  /** This and others, together. */
  and<Others extends unknown[]>(
    ...others: { [Index in keyof Others]: Deferred<Others[Index]> }
  ): Deferred<[T, ...Others]> {
    const all: Deferred<unknown>[] = [this, ...others];
    const resolve: Resolver<[T, ...Others]> = () => {
      if (all.every(({ isPlain }) => isPlain)) return undefined;
      const parts = pulumi.all(all.map((each) => each.#resolved ?? pulumi.output(() => each.outline)));
      return parts.apply((opens) => seal(() => (opens as (() => unknown)[]).map((open) => open()) as [T, ...Others]));
    };
    return new Deferred(all.map(({ outline }) => outline) as [T, ...Others], resolve, this.sources);
  }

  /** The same, once `check` has passed the real value. It never sees a stand-in. */
  checkedBy(check: (value: T) => void): Deferred<T> {
    if (this.isPlain) {
      check(this.outline);
      return this;
    }
    const checked = this.#resolved?.apply((open) =>
      seal(() => {
        check(open());
        return open();
      }),
    );
    return new Deferred(this.outline, (names) => (names ? this.resolve(names) : checked), this.sources);
  }

  /**
   * For the resource that comes before all the rest. It takes `refusal` as an input, on which its check fails, and its other
   * inputs from `accepted`. Were they rejected outputs, a program under the Automation API would wait for ever.
   */
  forFirstResource(): { accepted: Deferred<T>; refusal: pulumi.Output<string | undefined> | undefined } {
    const accepted = this.#resolved?.apply((open) => (refusalIn(open) === undefined ? open : () => this.outline));
    return { accepted: new Deferred(this.outline, () => accepted), refusal: this.#resolved?.apply(refusalIn) };
  }

  /** For what depends on these arguments alone, and should stay known in a preview while others are not. */
  only(...argumentNames: string[]): Deferred<T> {
    return new Deferred(this.outline, () => this.resolve(argumentNames), this.sources);
  }

  value<Result>(read: (value: T) => Result): Result | pulumi.Output<Result> {
    const resolved = this.#resolved;
    return resolved ? resolved.apply((open) => asRunError(() => read(open()))) : read(this.outline);
  }

  /** The same as an output, always. */
  output<Result>(read: (value: T) => Result | pulumi.Output<Result>): pulumi.Output<Result> {
    return pulumi.output(this.value(read) as unknown) as pulumi.Output<Result>;
  }

  /** An object with an output for each key. `read` must give the same keys for any value. */
  fields<Result extends object>(read: (value: T) => Result): Fields<Result> {
    const whole = this.map(read);
    if (this.isPlain) return whole.outline;
    const keys = Object.keys(whole.outline) as (keyof Result)[];
    return Object.fromEntries(keys.map((key) => [key, whole.value((known) => known[key])])) as Fields<Result>;
  }
}
