import type { z } from "zod";
import type { Problem } from "../util/errors.js";
import { check, formatPath, isPlainObject } from "./check.js";
import { type InputTable, SECRET, Slot, standInLabel } from "./inputs.js";

type Path = readonly (string | number)[];

/** An output or a promise among a component's arguments. */
export interface Pending {
  readonly path: Path;
  readonly value: unknown;
  /** The argument that holds it, or is it. */
  readonly argument: { readonly path: Path; readonly slot: Slot };
}

export function isPending(value: unknown): boolean {
  return typeof value === "object" && value !== null && !isPlainObject(value) && ("apply" in value || "then" in value);
}

function childrenOf(value: unknown): [string | number, unknown][] {
  if (Array.isArray(value)) return [...value.entries()];
  return isPlainObject(value) ? Object.entries(value) : [];
}

function entryOf(table: InputTable | undefined, key: string | number) {
  return table && (Object.hasOwn(table, key) ? table[key] : table["*"]);
}

function pendingIn(value: unknown, path: Path, argument: Pending["argument"]): Pending[] {
  if (isPending(value)) return [{ path, value, argument }];
  return childrenOf(value)
    .filter(([key]) => !argument.slot.secrets.includes(String(key)))
    .flatMap(([key, inner]) => pendingIn(inner, [...path, key], argument));
}

/** The outputs that the plan must wait for, and a problem for each that stands where none may. */
export function findPending(args: unknown, table: InputTable): { pending: Pending[]; misplaced: Problem[] } {
  const pending: Pending[] = [];
  const misplaced: Problem[] = [];
  const visit = (value: unknown, path: Path, entry: InputTable[string] | undefined) => {
    if (entry === SECRET) return;
    if (entry instanceof Slot) {
      pending.push(...pendingIn(value, path, { path, slot: entry }));
    } else if (isPending(value)) {
      const fix = `Give a plain value${entry ? ". What it holds may be outputs" : ""}`;
      misplaced.push({
        path: formatPath(path),
        message: "it decides which resources exist, so it cannot be an output",
        fix,
      });
    } else {
      for (const [key, inner] of childrenOf(value)) visit(inner, [...path, key], entryOf(entry, key));
    }
  };
  visit(args, [], table);
  return { pending, misplaced };
}

/** A copy with one part replaced, or left out when `part` is undefined. */
function withPart(whole: unknown, [key, ...rest]: Path, part: unknown): unknown {
  if (key === undefined) return part;
  if (Array.isArray(whole)) return whole.with(key as number, withPart(whole[key as number], rest, part));
  const { [key]: old, ...others } = whole as Record<string, unknown>;
  const inner = withPart(old, rest, part);
  return inner === undefined ? others : { ...(whole as object), [key]: inner };
}

/** The arguments with each output's value where `known` has it, and a stand-in for each argument that still waits. */
export function withValues(args: unknown, pending: readonly Pending[], known: ReadonlyMap<Pending, unknown>): unknown {
  let result = args;
  for (const [{ path }, value] of known) result = withPart(result, path, value);
  for (const { value, argument } of pending.filter((each) => !known.has(each))) {
    // One output in two places is one engine, or one image.
    const first = pending.find((each) => each.value === value)!;
    result = withPart(result, argument.path, argument.slot.standIn?.(standInLabel(first.path)));
  }
  return result;
}

/** What the schema finds wrong with the plain values, which need not wait for the outputs. */
export function plainProblems(schema: z.ZodType, args: unknown, pending: readonly Pending[]): Problem[] {
  const blanked = withValues(args, pending, new Map(pending.map((each) => [each, null])));
  const waiting = pending.map(({ path }) => formatPath(path));
  const isWaiting = ({ path }: Problem) => waiting.some((each) => path === each || path.startsWith(`${each}.`));
  return check(schema, blanked).problems.filter((problem) => !isWaiting(problem));
}

/** Whether the problem is about an argument that may be an output, so that a stand-in may have caused it. */
export function concernsInput({ path }: Problem, table: InputTable): boolean {
  let entry: InputTable[string] | undefined = table;
  for (const key of path.split(/[.[\]]+/)) {
    entry = entryOf(entry, key);
    if (entry instanceof Slot || entry === SECRET) return true;
  }
  return false;
}
