/** Shares one answer between all who ask while it is being found, and for a while after. A failure is not kept. */
export function recent<T>(find: () => Promise<T>, keepMs: number): () => Promise<T> {
  let answer: Promise<T> | undefined;
  let keptUntil = 0;
  return () => {
    if (answer && performance.now() < keptUntil) return answer;
    keptUntil = Infinity;
    answer = (async () => find())();
    answer.then(
      () => (keptUntil = performance.now() + keepMs),
      () => (keptUntil = 0),
    );
    return answer;
  };
}
