/** Moves this process's time of day, as a step of NTP does, and gives the function that puts it back. */
export function jumpClock(ms) {
  const TrueDate = Date;
  globalThis.Date = class extends TrueDate {
    constructor(...args) {
      super(...(args.length === 0 ? [TrueDate.now() + ms] : args));
    }

    static now() {
      return TrueDate.now() + ms;
    }

    static [Symbol.hasInstance](value) {
      return value instanceof TrueDate;
    }
  };
  return () => (globalThis.Date = TrueDate);
}
