import type { z } from "zod";
import type { Problem } from "../util/errors.js";
import { quote, suggest } from "../util/text.js";

type Path = readonly PropertyKey[];
type Issue = z.core.$ZodIssue;
type Container = Record<PropertyKey, unknown>;

/** What is left of an input once its faulty parts are set aside, so that later checks can add their problems. */
export interface Checked<T> {
  readonly value: T | undefined;
  readonly problems: Problem[];
}

const MAX_ROUNDS = 12;
const SECRET_KEYS: readonly PropertyKey[] = [
  "tls",
  "registryAuth",
  "password",
  "key",
  "tlsKey",
  "cert",
  "tlsCert",
  "kubeconfig",
];
const TYPE_FIX: Readonly<Record<string, string>> = {
  boolean: "Use true or false",
  object: "Use a map of options",
  array: "Use a list",
  string: "Use text",
};

export function formatPath(path: Path): string {
  const step = (key: PropertyKey) => (typeof key === "string" && /^[\w-]+$/.test(key) ? `.${key}` : `[${quote(key)}]`);
  return path.map(step).join("").replace(/^\./, "");
}

export function isPlainObject(value: unknown): value is Container {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Copies plain data, so that repairs never touch the caller's objects. Outputs and components pass through. */
export function copyOf<T>(value: T): T {
  if (Array.isArray(value)) return value.map(copyOf) as T;
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, copyOf(inner)])) as T;
}

/** A union's issues, taken from the one branch that is meant for the kind of value given. */
function leafIssues(issues: readonly Issue[], prefix: Path, root: Container): Issue[] {
  return issues.flatMap((issue) => {
    const path = [...prefix, ...issue.path];
    if (issue.code !== "invalid_union") return [{ ...issue, path }];
    const given = valueAt(root, path);
    const isWrongKind = (inner: Issue) =>
      inner.path.length === 0 &&
      ((inner.code === "invalid_type" && repaired(inner, given) === undefined) ||
        (inner.code === "invalid_value" && typeof given !== "string"));
    const meant = issue.errors.find((branch) => !branch.some(isWrongKind));
    return meant ? leafIssues(meant, path, root) : [{ ...issue, path }];
  });
}

function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((value, key) => (value as Container | undefined)?.[key], root);
}

/** The value that the user plainly meant: a quoted number or boolean, or a fixed word in another letter case. */
function repaired(issue: Issue, given: unknown): unknown {
  if (issue.code === "invalid_type" && issue.expected === "object" && (given === null || given === "")) return {};
  if (issue.code === "invalid_type" && issue.expected === "string" && issue.path.at(-1) === "postgres") {
    return Number.isInteger(given) ? String(given) : undefined;
  }
  if (typeof given !== "string") return undefined;
  const word = given.trim().toLowerCase();
  if (issue.code === "invalid_value") return issue.values.find((value) => value === word);
  if (issue.code === "invalid_union" && "discriminator" in issue) return word === given ? undefined : word;
  if (issue.code !== "invalid_type") return undefined;
  if (issue.expected === "number" || issue.expected === "int") {
    return /^-?\d+(\.\d+)?$/.test(word) ? Number(word) : undefined;
  }
  return issue.expected === "boolean" && (word === "true" || word === "false") ? word === "true" : undefined;
}

function fixFor(issue: z.core.$ZodRawIssue): string {
  if (issue.code === "unrecognized_keys") {
    // The keys that the object does take travel in the message, for the suggestion.
    return Object.keys((issue.inst as unknown as z.ZodObject).shape).join(",");
  }
  if (issue.code === "invalid_value") return `Use ${issue.values.map(quote).join(" or ")}`;
  return (issue.code === "invalid_type" && TYPE_FIX[issue.expected]) || "Change it or leave it out";
}

function complaint(given: unknown, path: Path): string {
  if (given === undefined) return "it is missing";
  if (given === null) return "it is empty";
  if (typeof given === "object" && !Array.isArray(given) && !isPlainObject(given)) {
    return "it must be a plain value, not an output or another class's object";
  }
  if (typeof given === "object") return `this ${Array.isArray(given) ? "list" : "map"} is not allowed`;
  return path.some((key) => SECRET_KEYS.includes(key)) ? "this value is not allowed" : `${quote(given)} is not allowed`;
}

/** Checks an input against a schema, and reports every problem with its path and its fix. */
export function check<T>(schema: z.ZodType<T>, input: unknown): Checked<T> {
  const root: Container = { input: copyOf(input) };
  const problems: Problem[] = [];
  const setAside: string[] = [];

  const report = (path: Path, message: string, fix: string) => {
    const where = formatPath(path.slice(1));
    // Setting a part aside can leave its parent incomplete, which is no news to the user.
    if (!setAside.some((earlier) => earlier.startsWith(where) && where !== "" && message === "it is missing")) {
      problems.push({ path: where, message, fix });
    }
    setAside.push(where);
  };
  const remove = (path: Path) => {
    const parent = valueAt(root, path.slice(0, -1)) as Container | undefined;
    if (parent === undefined) return;
    const key = path.at(-1)!;
    if (Array.isArray(parent) || parent[key] === undefined) remove(path.slice(0, -1));
    else delete parent[key];
  };

  for (let round = 0; round < MAX_ROUNDS; round++) {
    const result = schema.safeParse(root.input, { error: fixFor });
    if (result.success) return { value: result.data, problems };
    const faulty: Path[] = [];
    for (const issue of leafIssues(result.error.issues, ["input"], root)) {
      if (issue.code === "unrecognized_keys") {
        for (const key of issue.keys) {
          report([...issue.path, key], "there is no such option", suggest(key, issue.message.split(",")));
          faulty.push([...issue.path, key]);
        }
        continue;
      }
      const given = valueAt(root, issue.path);
      const meant = repaired(issue, given);
      if (meant !== undefined) (valueAt(root, issue.path.slice(0, -1)) as Container)[issue.path.at(-1)!] = meant;
      else if (!faulty.some((path) => formatPath(path) === formatPath(issue.path))) {
        report(issue.path, complaint(given, issue.path), issue.message);
        faulty.push(issue.path);
      }
    }
    if (faulty.some((path) => path.length === 1)) break;
    faulty.forEach(remove);
    if (root.input === undefined) break;
  }
  return { value: undefined, problems };
}
