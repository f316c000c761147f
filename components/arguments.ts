import * as pulumi from "@pulumi/pulumi";
import type { z } from "zod";
import { check, copyOf, formatPath } from "../lib/args/check.js";
import type { InputTable } from "../lib/args/inputs.js";
import { concernsInput, findPending, type Pending, plainProblems, withValues } from "../lib/args/pending.js";
import { InputError, type Problem } from "../lib/util/errors.js";
import { quote } from "../lib/util/text.js";
import { Deferred, type Resolver, seal } from "./deferred.js";
import { asRunError, sourcesOf, unrecorded } from "./pulumi-internals.js";

export interface ArgumentRules<T> {
  /** Such as `Party "acme"`. */
  readonly subject: string;
  readonly schema: z.ZodType;
  readonly inputs: InputTable;
  /** Checks arguments that hold no outputs, and throws the problems that count. Some do not while stand-ins are there. */
  make(args: unknown, counts: (problem: Problem) => boolean): T;
  /** Applied to the problems that are found here, and not by `make`. */
  readonly reword?: (problem: Problem) => Problem;
  /** What the outputs' values must also satisfy, for the resources that the outline has declared. */
  mismatches?(outline: T, resolved: T): Problem[];
}

export function refuse(subject: string, problems: readonly Problem[]): void {
  if (problems.length > 0) throw new InputError(subject, problems);
}

function emptyOutputs(known: ReadonlyMap<Pending, unknown>): Problem[] {
  return [...known]
    .filter(([, value]) => value === undefined)
    .map(([{ path }]) => ({
      path: formatPath(path),
      message: "this output has no value",
      fix: "Check the name that you read from the other resource or stack",
    }));
}

function deferWithOutputs<T>(args: unknown, pending: readonly Pending[], rules: ArgumentRules<T>): Deferred<T> {
  const { subject, schema, inputs, reword = (problem) => problem } = rules;
  const isCertain = (problem: Problem) => !concernsInput(problem, inputs);
  refuse(subject, plainProblems(schema, args, pending).map(reword));
  const outline = rules.make(withValues(args, pending, new Map()), isCertain);

  const makeFrom = (known: ReadonlyMap<Pending, unknown>) => {
    const given = withValues(args, pending, known);
    if (known.size < pending.length) return rules.make(given, isCertain);
    refuse(subject, emptyOutputs(known).map(reword));
    const resolved = rules.make(given, () => true);
    refuse(subject, rules.mismatches?.(outline, resolved) ?? []);
    return resolved;
  };
  const awaiting = (some: readonly Pending[]) => {
    const values = pulumi.all(some.map(({ value }) => value));
    const made = values.apply((all) => seal(() => makeFrom(new Map(some.map((each, index) => [each, all[index]])))));
    // Before it deletes and replaces a resource, Pulumi deletes what took an input from it, such as a volume claim.
    return unrecorded(made);
  };
  const results = new Map<string, ReturnType<typeof awaiting>>();
  const resolve: Resolver<T> = (names) => {
    const some = pending.filter(({ argument }) => !names || argument.path.some((key) => names.includes(String(key))));
    if (some.length === 0) return undefined;
    const key = JSON.stringify(some.map(({ path }) => path));
    if (!results.has(key)) results.set(key, awaiting(some));
    return results.get(key);
  };
  const sources = sourcesOf(pulumi.all(pending.map(({ value }) => value))).then((found) => [...found]);
  return new Deferred(outline, resolve, sources);
}

/** Checks what it can now, and the rest when the outputs among the arguments have resolved. */
export function deferArguments<T>(args: unknown, rules: ArgumentRules<T>): Deferred<T> {
  return asRunError(() => {
    const { pending, misplaced } = findPending(args, rules.inputs);
    refuse(rules.subject, misplaced);
    if (pending.length === 0) return new Deferred(rules.make(args, () => true));
    // The program may edit its object again before the outputs have resolved.
    return deferWithOutputs(copyOf(args), pending, rules);
  });
}

/** A component's arguments once its schema accepts them. Throws every problem at once. */
export function checkedArguments<T>(
  component: string,
  name: string,
  { schema, inputs }: { schema: z.ZodType<T>; inputs: InputTable },
  args: unknown,
  moreProblems: (value: T) => Problem[] = () => [],
): Deferred<T> {
  const subject = `${component} ${quote(name)}`;
  const make: ArgumentRules<T>["make"] = (plain, counts) => {
    const { value, problems } = check(schema, plain);
    if (value === undefined) throw new InputError(subject, problems);
    refuse(subject, [...problems, ...moreProblems(value)].filter(counts));
    return value;
  };
  return deferArguments(args ?? {}, { subject, schema, inputs, make });
}
