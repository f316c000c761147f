import { existsSync, statSync } from "node:fs";
import { basename, extname, join, resolve } from "node:path";
import { type Document, isMap, isNode, isScalar, isSeq, Lexer, LineCounter, parseDocument, Parser } from "yaml";
import { consortiumBackupProblems } from "../backup/consortium.js";
import { cronJobProblems } from "../backup/schedule/cron-jobs.js";
import { checkBackup } from "../backup/schema.js";
import type { Plan } from "../model/plan.js";
import { listIfPresent } from "../os/files.js";
import { packageFolder } from "../os/folders.js";
import { findProgram } from "../os/programs/find.js";
import { readSavedText } from "../os/text-files.js";
import { planNetwork } from "../plan/plan.js";
import { runtimeFor } from "../runtimes/registry.js";
import { FabricXError, InputError, messageOf, type Problem } from "../util/errors.js";
import { printable, quote, suggest } from "../util/text.js";

export const PROJECT = "fabric-x";
export const NETWORK_KEY = `${PROJECT}:network`;
export const BACKUP_KEY = `${PROJECT}:backup`;
const KNOWN_KEYS = [NETWORK_KEY, BACKUP_KEY];
const MAX_DEPTH = 64;
const STACK_FILE_NAME = /^Pulumi\.(.+)\.ya?ml$/i;

type Fields = Record<string, unknown>;

/** A Pulumi stack file, read but not yet checked. */
export interface StackFile {
  readonly path: string;
  /** The Pulumi stack's name. */
  readonly stack: string;
  /** The whole file, with anchors and merge keys resolved. */
  readonly content: Fields & { readonly config: Fields };
  readonly lineOf: (path: readonly string[]) => number | undefined;
}

const isRecord = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** A path, or a name in `stacks/` of the current folder or of this package. */
function locateStackFile(stack: string): string {
  if (statSync(stack, { throwIfNoEntry: false })?.isFile()) return resolve(stack);
  const folders = [resolve("stacks"), resolve("."), join(packageFolder, "stacks")];
  const found = folders.map((folder) => join(folder, `Pulumi.${stack}.yaml`)).find((path) => existsSync(path));
  if (found) return found;
  if (/[/\\]|\.ya?ml$/.test(stack)) throw new FabricXError(`There is no stack file ${quote(stack)}. Check the path.`);
  const names = folders.flatMap(listIfPresent).flatMap((name) => STACK_FILE_NAME.exec(name)?.[1] ?? []);
  throw new FabricXError(
    `There is no stack ${quote(stack)}. ${suggest(stack, [...new Set(names)])}, or a file's path.`,
  );
}

/** The line of the deepest part of the path that the file spells out. */
function lineIn(document: Document, lines: LineCounter, path: readonly string[]): number | undefined {
  let node: unknown = document.contents;
  let offset: number | undefined;
  for (const key of path) {
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
      : undefined;
    node = isSeq(node) ? node.items[Number(key)] : pair?.value;
    const mark = pair?.key ?? node;
    if (!isNode(mark)) break;
    offset = mark.range?.[0];
  }
  return offset === undefined ? undefined : lines.linePos(offset).line;
}

/** Building the document recurses, so the depth is measured first, token by token. */
function refuseDeepNesting(text: string, path: string): void {
  let line = 1;
  const parser = new Parser(() => line++);
  for (const token of new Lexer().lex(text)) {
    Array.from(parser.next(token));
    if (parser.stack.length <= MAX_DEPTH) continue;
    throw new FabricXError(`${path}, line ${line}: it nests over ${MAX_DEPTH} deep. Look for a bracket left open.`);
  }
}

function parse(path: string): Pick<StackFile, "lineOf"> & { value: unknown } {
  const lineCounter = new LineCounter();
  const text = readSavedText(path, "stack file").replace(/\r\n?/g, "\n");
  refuseDeepNesting(text, path);
  try {
    const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, logLevel: "silent" });
    const [error] = document.errors;
    const line = error && lineCounter.linePos(error.pos[0]).line;
    const hasHardSpace = line !== undefined && text.split("\n")[line - 1]?.includes("\u00a0");
    if (error) throw new Error(`line ${line}: ${hasHardSpace ? "it has a no-break space" : error.message}`);
    // The round trip refuses an anchor that contains itself.
    const value: unknown = JSON.parse(JSON.stringify(document.toJS()));
    return { value, lineOf: (keys) => lineIn(document, lineCounter, keys) };
  } catch (error) {
    throw new FabricXError(`${path} is not valid YAML (${printable(messageOf(error).split("\n")[0]!)}). Correct it.`);
  }
}

export function readStackFile(stack: string): StackFile {
  const path = locateStackFile(stack);
  const { value, lineOf } = parse(path);
  const given = isRecord(value) && isRecord(value.config) ? value.config : {};
  // Pulumi lets a project leave its own name off its keys.
  const entries = Object.entries(given).map(([key, inner]) => [key.includes(":") ? key : `${PROJECT}:${key}`, inner]);
  const config = Object.fromEntries(entries) as Fields;
  const network = config[NETWORK_KEY];
  const networkName = isRecord(network) && typeof network.name === "string" ? network.name : undefined;
  const name = STACK_FILE_NAME.exec(basename(path))?.[1] ?? networkName ?? basename(path, extname(path));
  return { path, stack: name, content: { ...(isRecord(value) && value), config }, lineOf };
}

export function networkNameOf({ content, stack }: StackFile): string {
  const network = content.config[NETWORK_KEY];
  return isRecord(network) && typeof network.name === "string" ? network.name : stack;
}

function keyProblems({ content: { config }, lineOf }: StackFile): Problem[] {
  const strays = Object.keys(config).filter((key) => /^fabric-?x:/i.test(key) && !KNOWN_KEYS.includes(key));
  const problems = strays.map((key) => ({
    path: `config.${printable(key)} (line ${lineOf(["config", key]) ?? lineOf(["config"])})`,
    message: "there is no such key",
    fix: suggest(key, KNOWN_KEYS),
  }));
  if (isRecord(config[NETWORK_KEY]) || problems.length > 0) return problems;
  const fix = `Write, for example: config: { "${NETWORK_KEY}": { parties: 4 } }`;
  return [{ path: `config.${NETWORK_KEY}`, message: "it is missing or not a map", fix }];
}

function withLine({ lineOf }: StackFile, key: string, problem: Problem): Problem {
  const line = lineOf(["config", key, ...(problem.path.match(/(?<=\[").*?(?="\])|[\w-]+/g) ?? [])]);
  return { ...problem, path: line === undefined ? problem.path : `${problem.path} (line ${line})` };
}

function backupProblems(file: StackFile, plan: Plan | undefined): Problem[] {
  const backup = file.content.config[BACKUP_KEY];
  if (backup === undefined) return [];
  const { name = "default", ...args } = isRecord(backup) ? backup : {};
  const { value, problems } = checkBackup(name, args);
  if (value && plan)
    problems.push(...cronJobProblems(String(name), value, plan), ...consortiumBackupProblems(value, plan));
  return problems
    .map((problem) => withLine(file, BACKUP_KEY, problem))
    .map((problem) => ({ ...problem, path: `${BACKUP_KEY}.${problem.path}` }));
}

/** Pulumi copies a stack's config into its history, so what is plain in the file would be plain there. */
function plainSecrets({ nodes, databases, organisations }: Plan): Problem[] {
  const inRuntimes = nodes.flatMap(({ runtime }) => runtimeFor(runtime).planning.plainSecrets?.(runtime) ?? []);
  const cas = Object.values(organisations).flatMap((each) => Object.values(each.cas));
  const found = {
    "organisations.*.cas.*.key": cas.some(({ key, tlsKey }) => typeof key === "string" || typeof tlsKey === "string"),
    ...Object.fromEntries(inRuntimes.map((path) => [`runtime.${path}`, true])),
    ...Object.fromEntries(databases.map(({ path, password }) => [`${path}.password`, typeof password === "string"])),
  };
  const fix = 'Encrypt it with "fabricx pulumi STACK config set --secret --path network..."';
  return Object.entries(found).flatMap(([path, isPlain]) =>
    isPlain ? [{ path, message: "it is in plain text", fix }] : [],
  );
}

/** The file's plan. Problems name their lines. */
export function planStackFile(file: StackFile): Plan {
  const network = file.content.config[NETWORK_KEY];
  const problems = keyProblems(file);
  let plan: Plan | undefined;
  try {
    if (isRecord(network)) {
      const { name = file.stack, ...args } = network;
      plan = planNetwork(name as string, args, { hasGrafana: findProgram("grafana") !== undefined });
      problems.push(...plainSecrets(plan));
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problems.push(...error.problems.map((problem) => withLine(file, NETWORK_KEY, problem)));
  }
  problems.push(...backupProblems(file, plan));
  if (plan && problems.length === 0) return plan;
  throw new InputError(file.path, problems);
}
