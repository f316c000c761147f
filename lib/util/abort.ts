/** Fails as soon as the signal is aborted, for work that may not notice it. */
export async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  let onAbort = () => {};
  const aborted = new Promise<never>((_, reject) => {
    onAbort = () => reject(Object.assign(new Error("It was aborted."), { code: "ABORT_ERR" }));
    if (signal.aborted) onAbort();
  });
  signal.addEventListener("abort", onAbort);
  return Promise.race([work, aborted]).finally(() => signal.removeEventListener("abort", onAbort));
}
