import { sleep } from "../util/wait.js";

const RUN_MS = 10;
const REST_MS = 50;

interface Child {
  readonly exitCode: number | null;
  readonly signalCode: string | null;
  kill(signal: NodeJS.Signals): boolean;
}

/** Lets a child process run for a sixth of the time, until it ends. */
export async function throttle(child: Child): Promise<void> {
  while (child.exitCode === null && child.signalCode === null) {
    child.kill("SIGSTOP");
    await sleep(REST_MS);
    child.kill("SIGCONT");
    await sleep(RUN_MS);
  }
}
