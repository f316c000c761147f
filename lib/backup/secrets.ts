import type { BackupSpec } from "./args.js";

/** The arguments that are secret, wherever they appear in a backup's. */
export const SECRET_KEYS = new Set([
  ...["password", "accessKeyId", "secretAccessKey", "sessionToken", "accountId", "accountKey", "sasToken"],
  ...["serviceAccountKey", "privateKey", "heartbeatUrl", "url", "secret"],
]);
/** A shorter one would blank out ordinary words. */
const SHORTEST_MASKED = 4;

/** A copy of the arguments, with `change` applied to each secret. */
export function mapSecrets<T>(spec: Partial<BackupSpec<T>>, change: (secret: T) => unknown): unknown {
  const visit = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(visit);
    if (typeof value !== "object" || value === null) return value;
    const entries = Object.entries(value).filter(([, inner]) => inner !== undefined);
    return Object.fromEntries(
      entries.map(([key, inner]) => [key, SECRET_KEYS.has(key) ? change(inner as T) : visit(inner)]),
    );
  };
  return visit(spec);
}

/** Hides the password of any address in the text. */
export function maskAddresses(text: string): string {
  return text.replace(/(:\/\/[^/\s:@]*:)\S*@/g, "$1***@");
}

/** Hides the secrets of these arguments in text that another program wrote. */
export function mask(text: string, ...specs: readonly Partial<BackupSpec<string>>[]): string {
  const secrets: string[] = [];
  for (const spec of specs) mapSecrets(spec, (secret) => secrets.push(secret, encodeURIComponent(secret)));
  return secrets
    .filter(({ length }) => length >= SHORTEST_MASKED)
    .sort((a, b) => b.length - a.length)
    .reduce((masked, secret) => masked.replaceAll(secret, "***"), maskAddresses(text));
}
