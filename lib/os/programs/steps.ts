import * as fs from "node:fs";
import { join } from "node:path";
import { FabricXError } from "../../util/errors.js";
import type { Progress } from "../../util/progress.js";
import { runProgram } from "../child-process.js";
import { toolsFolder } from "../folders.js";

const PROGRESS_EVERY_MS = 15_000;
const BUILD_TIMEOUT_MS = 45 * 60_000;

export async function run(what: string, argv: readonly [string, ...string[]], cwd: string, env = {}): Promise<string> {
  const options = { cwd, env: { ...process.env, ...env }, timeoutMs: BUILD_TIMEOUT_MS, sharesGroup: true };
  const { code, stdout, stderr } = await runProgram(argv, options);
  if (code === 0) return stdout.replace(/\n$/, "");
  const said = stderr.trimEnd() || (code === null ? `${argv[0]} was ended` : `${argv[0]} ended with code ${code}`);
  const lines = said.split("\n").filter((line) => !/^go: downloading/.test(line));
  throw new FabricXError(`Could not ${what}:\n${lines.slice(-15).join("\n")}`);
}

/** Works in a folder of its own, so that a killed or concurrent install never leaves half a program. */
export async function inScratchFolder(task: string, progress: Progress, work: (folder: string) => Promise<void>) {
  fs.mkdirSync(toolsFolder(), { recursive: true });
  const folder = fs.mkdtempSync(join(toolsFolder(), ".scratch-"));
  const started = performance.now();
  progress(task);
  const elapsed = () => `${Math.round((performance.now() - started) / 1000)} s`;
  const timer = setInterval(() => progress(`  still at it, ${elapsed()}`), PROGRESS_EVERY_MS);
  try {
    await work(folder);
    progress(`  done in ${elapsed()}`);
  } finally {
    clearInterval(timer);
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
