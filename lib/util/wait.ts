import { setTimeout as sleep } from "node:timers/promises";

export { sleep };

/** Asks until the answer is true or the time is up, and says which. */
export async function pollUntil(
  isDone: () => boolean | Promise<boolean>,
  timeoutMs: number,
  intervalMs = 25,
): Promise<boolean> {
  const deadline = performance.now() + timeoutMs;
  while (!(await isDone())) {
    if (performance.now() >= deadline) return false;
    await sleep(intervalMs);
  }
  return true;
}

/** The promise's value, or `undefined` when it takes longer. The timer does not outlive the wait. */
export async function within<T>(timeoutMs: number, promise: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  try {
    return await Promise.race([
      promise,
      new Promise<undefined>((resolve) => (timer = setTimeout(() => resolve(undefined), timeoutMs))),
    ]);
  } finally {
    clearTimeout(timer);
  }
}

/** Like `Promise.all`, but lets every task finish before it reports the first failure. */
export async function finishAll<T>(tasks: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(tasks);
  return Promise.all(tasks);
}

/** Lets every task finish, and gives the values of those that did not fail. */
export async function successfulResults<T>(tasks: readonly Promise<T>[]): Promise<T[]> {
  return (await Promise.allSettled(tasks)).flatMap((each) => (each.status === "fulfilled" ? [each.value] : []));
}
