import { FabricXError } from "../util/errors.js";
import { printable } from "../util/text.js";
import { pollUntil, within } from "../util/wait.js";
import { identify, type ProcessIdentity } from "./process-identity.js";
import { throttle } from "./throttle.js";

const GRACE_MS = 3000;
const KEPT_STDERR = 64 * 1024;

/** A process group to end or a path to remove, if this process dies first. */
export type LocalCleanup =
  { readonly kind: "end"; readonly leader: ProcessIdentity } | { readonly kind: "remove"; readonly path: string };

/** What ends a run's programs: its time-out, and its guard when the run itself is killed. */
export interface Cancellation {
  readonly signal?: AbortSignal;
  readonly guard?: { add(task: LocalCleanup): Promise<() => void> };
}

export interface ProgramOptions extends Cancellation {
  readonly env?: NodeJS.ProcessEnv;
  readonly cwd?: string;
  /** Text, or an open file. */
  readonly input?: string | number;
  /** An open file. Without one, the output is returned. */
  readonly output?: number;
  readonly onStderr?: (text: string) => void;
  readonly timeoutMs?: number;
  /** Leaves it in this process's group, where Ctrl-C reaches it and a `signal` does not. */
  readonly sharesGroup?: boolean;
  /** The program then sees a slow machine. */
  readonly isThrottled?: boolean;
}

export interface Finished {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/** The end of a program's output, fit for a message. */
export function lastLines(output: string, count = 6): string {
  const lines = [...new Set(output.split(/[\r\n]+/).filter((line) => line.trim() !== ""))];
  return lines
    .slice(-count)
    .map((line) => `    ${printable(line.trim().slice(0, 400))}`)
    .join("\n");
}

/** Ends a process group. SIGINT comes first, because on that every restic removes its lock. */
export async function endGroup(pid: number): Promise<void> {
  const send = (signal: NodeJS.Signals) => {
    try {
      process.kill(-pid, signal);
    } catch {
      // It has ended by itself.
    }
  };
  send("SIGINT");
  await pollUntil(() => !identify(pid), GRACE_MS);
  send("SIGKILL");
}

/** Runs a program in a process group of its own. An abort ends the group, and throws the signal's reason. */
export async function runProgram(
  argv: readonly [string, ...string[]],
  options: ProgramOptions = {},
): Promise<Finished> {
  const { signal, guard, env, cwd, input, output, onStderr, timeoutMs, sharesGroup = false } = options;
  // Commands that run no program do not pay for loading it.
  const { execa } = await import("execa");
  signal?.throwIfAborted();
  const stdin = typeof input === "string" ? "pipe" : (input ?? "ignore");
  const child = execa(argv[0], argv.slice(1), {
    env,
    extendEnv: env === undefined,
    cwd,
    detached: !sharesGroup,
    // execa's types know only the first ten file descriptors.
    stdio: [stdin as "pipe", (output ?? "pipe") as "pipe", "pipe"],
    buffer: false,
    reject: false,
    timeout: timeoutMs,
  });
  const { pid } = child;
  if (pid === undefined) {
    const { originalMessage } = await child;
    throw new FabricXError(`Could not run ${argv[0]} (${originalMessage}). Check that it is installed.`);
  }
  const said = { stdout: "", stderr: "" };
  child.stdout?.setEncoding("utf8").on("data", (text: string) => (said.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    said.stderr = (said.stderr + text).slice(-KEPT_STDERR);
    onStderr?.(text);
  });
  child.stdin?.on("error", () => {}).end(input);
  const exited = new Promise<number | null>((resolve) => child.once("exit", resolve));
  if (options.isThrottled) void throttle(child);

  let ending: Promise<void> | undefined;
  const end = () => void (ending ??= endGroup(pid));
  signal?.addEventListener("abort", end);
  const leader = identify(pid);
  const cancelCleanup = leader && (await guard?.add({ kind: "end", leader }));
  const code = await exited;
  signal?.removeEventListener("abort", end);
  await ending;
  cancelCleanup?.();
  // A hook may leave a server behind that holds the pipes open.
  await within(GRACE_MS, child);
  for (const stream of [child.stdout, child.stderr]) stream?.destroy();
  signal?.throwIfAborted();
  return { code, ...said };
}

/** Like `runProgram`, but a failure is an error that starts with `what`. */
export async function mustRun(what: string, argv: readonly [string, ...string[]], options?: ProgramOptions) {
  const { code, stdout, stderr } = await runProgram(argv, options);
  if (code !== 0) throw new FabricXError(`${what} (exit code ${code}):\n${lastLines(stderr || stdout)}`.trimEnd());
  return stdout;
}
