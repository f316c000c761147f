import { spawnSync } from "node:child_process";
import { lastLines } from "../../os/child-process.js";
import { readSavedText } from "../../os/text-files.js";
import { FabricXError, messageOf } from "../../util/errors.js";

// The ways in which restic takes a password, read as restic reads them, so that its users' own restic opens what we make.

/** Long enough to unlock a password manager. */
const COMMAND_TIMEOUT_MS = 120_000;
/** restic uses no shell. It splits at spaces, quotes and backslashes, and keeps what is between quotes whole. */
const WORDS = /"((?:\\"|[^"])*)"|'((?:\\'|[^'])*)'|([^\s"'\\]+)|(["'])/g;

/** A command may ask its user something, so it runs once. */
const answers = new Map<string, string>();

export function readPasswordFile(path: string): string {
  try {
    const password = readSavedText(path, "password file").trim();
    if (password === "") throw new Error("it is empty");
    return password;
  } catch (error) {
    throw new FabricXError(`The password file ${path} cannot be used (${messageOf(error)}). Check the path.`);
  }
}

function run(command: string, source: string): string {
  const matches = [...command.matchAll(WORDS)];
  if (matches.some((match) => match[4])) throw new FabricXError(`${source} has a quote that is not closed. Close it.`);
  const [program, ...args] = matches.flatMap((match) => match[1] || match[2] || match[3] || []);
  if (program === undefined) throw new FabricXError(`${source} names no program. Give one that prints the password.`);
  const { error, status, stdout, stderr } = spawnSync(program, args, { encoding: "utf8", timeout: COMMAND_TIMEOUT_MS });
  const problem =
    error?.message ?? (status !== 0 ? `exit code ${status}` : stdout.trim() === "" && "it printed nothing");
  if (!problem) return stdout.trim();
  const advice = "It must print the password, and runs without a shell.";
  throw new FabricXError(`${source} failed (${problem}). ${advice}\n${lastLines(stderr ?? "")}`.trimEnd());
}

/** `source` is the option or variable that gave the command. */
export function runPasswordCommand(command: string, source: string): string {
  const password = answers.get(command) ?? run(command, source);
  answers.set(command, password);
  return password;
}

export function passwordFromEnvironment(): string | undefined {
  const { RESTIC_PASSWORD, RESTIC_PASSWORD_FILE, RESTIC_PASSWORD_COMMAND } = process.env;
  if (RESTIC_PASSWORD_COMMAND && RESTIC_PASSWORD_FILE) {
    throw new FabricXError(
      "RESTIC_PASSWORD_COMMAND and RESTIC_PASSWORD_FILE are both set, which restic refuses. Unset one.",
    );
  }
  if (RESTIC_PASSWORD_COMMAND) return runPasswordCommand(RESTIC_PASSWORD_COMMAND, "RESTIC_PASSWORD_COMMAND");
  return RESTIC_PASSWORD_FILE ? readPasswordFile(RESTIC_PASSWORD_FILE) : RESTIC_PASSWORD || undefined;
}
