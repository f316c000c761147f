import type * as pulumi from "@pulumi/pulumi";
import type { Slot } from "../lib/args/inputs.js";

type Leaf = string | number | boolean | undefined | ((...args: never[]) => unknown);

/** An `Input` in which every part is an `Input` too. */
export type DeepInput<T> = Promise<NonNullable<T>> | pulumi.OutputInstance<NonNullable<T>> | WithDeepInputs<T>;

type WithDeepInputs<T> = T extends Leaf ? T : { [Key in keyof T]: DeepInput<T[Key]> };

type EntryOf<Table, Key> = Key extends keyof Table ? Table[Key] : Table extends { "*": infer Each } ? Each : undefined;

type Argument<T, Entry> = Entry extends Slot ? DeepInput<T> : Entry extends object ? WithInputs<T, Entry> : T;

/** Plain arguments, with an `Input` wherever the table allows one. */
export type WithInputs<T, Table> = T extends Leaf ? T : { [Key in keyof T]: Argument<T[Key], EntryOf<Table, Key>> };
