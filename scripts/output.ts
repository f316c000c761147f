import { createInterface } from "node:readline/promises";
import { FabricXError, InputError, messageOf } from "../lib/util/errors.js";

export const Exit = { fine: 0, failed: 1, pending: 2 } as const;

/** What a command has to say, for programs and for people. */
export interface Result {
  readonly json: unknown;
  readonly text: string | Uint8Array;
  readonly exitCode?: number;
}

export function progress(line: string): void {
  process.stderr.write(`${line}\n`);
}

/** Shows that long work is still going on. */
export async function whileWaiting<T>(what: string, work: Promise<T>): Promise<T> {
  const started = performance.now();
  const timer = setInterval(
    () => progress(`  still ${what}, ${Math.round((performance.now() - started) / 1000)} s`),
    15_000,
  );
  try {
    return await work;
  } finally {
    clearInterval(timer);
  }
}

/** For a command that runs until it is told to end, or until nobody reads it. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  const end = () => controller.abort();
  process.once("SIGINT", end).once("SIGTERM", end).stdout.on("error", end);
  return controller.signal;
}

export function requireTerminal(): void {
  if (!process.stdin.isTTY) throw new FabricXError("There is no terminal to ask on. Pass --yes to go ahead.");
}

export async function confirm(question: string): Promise<void> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question(`${question} [y/N] `).catch(() => "");
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new FabricXError("Nothing was changed.");
}

function failure(error: unknown): Result {
  const isForUsers = error instanceof FabricXError;
  const detail = process.env.FABRICX_DEBUG && error instanceof Error ? error.stack : messageOf(error);
  progress(`error: ${detail}${isForUsers || process.env.FABRICX_DEBUG ? "" : " (set FABRICX_DEBUG=1 for the stack)"}`);
  const problems = error instanceof InputError ? error.problems : undefined;
  return { json: { error: messageOf(error), problems }, text: "", exitCode: Exit.failed };
}

/** Runs a command, prints its result or its error, and sets the exit code. */
export async function report(asJson: boolean, command: () => Promise<Result>): Promise<void> {
  // The work goes on when nobody reads its progress. Unhandled, this error would be reported to the same pipe without end.
  process.stderr.on("error", () => {});
  const { json, text, exitCode = Exit.fine } = await command().catch(failure);
  // A reader such as `head` may leave early.
  process.stdout.on("error", () => process.exit(exitCode));
  if (asJson) process.stdout.write(`${JSON.stringify(json, null, 2)}\n`);
  else if (text.length > 0) process.stdout.write(typeof text === "string" ? `${text.replace(/\n$/, "")}\n` : text);
  process.exitCode = exitCode;
}
