import type { FileSize } from "./driver.js";

/** Runs a command inside a container, and hands on its output. */
export type Exec = (command: readonly string[], write: (chunk: Buffer) => void) => Promise<unknown>;

/** The output of a bash script, which gets `args` from `$0` on. The images have little more than bash and stat. */
export async function runInside(exec: Exec, script: string, ...args: string[]): Promise<string> {
  let output = "";
  await exec(["/bin/bash", "-c", script, ...args], (chunk) => (output += chunk.toString()));
  return output;
}

export async function listInside(exec: Exec, folder: string): Promise<FileSize[]> {
  const output = await runInside(exec, `cd "$0" 2>/dev/null && stat -c '%s %n' -- * 2>/dev/null`, folder);
  return [...output.matchAll(/^(\d+) (.+)$/gm)].map(([, size, name]) => ({ name: name!, size: Number(size) }));
}
