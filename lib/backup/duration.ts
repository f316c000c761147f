const UNITS = { w: 604_800, d: 86_400, h: 3600, m: 60, s: 1 } as const;

export const DEFAULT_TIMEOUT = "6h";
export const DURATION = /^(\d{1,6}[wdhms]){1,5}$/;
export const DURATION_FIX = 'Use a duration such as "90s", "26h" or "1d12h"';

export function secondsIn(duration: string): number {
  const parts = [...duration.matchAll(/(\d+)(\w)/g)];
  return parts.reduce((sum, [, count, unit]) => sum + Number(count) * UNITS[unit as keyof typeof UNITS], 0);
}

/** The two largest units, such as `1d2h`. */
export function describeSeconds(seconds: number): string {
  let left = Math.max(0, Math.round(seconds));
  const parts = (["d", "h", "m", "s"] as const).flatMap((unit) => {
    const count = Math.floor(left / UNITS[unit]);
    left %= UNITS[unit];
    return count > 0 ? [`${count}${unit}`] : [];
  });
  return parts.slice(0, 2).join("") || "0s";
}
