import { asText } from "./values.js";

// An id or a key may be any bytes, which a path could not hold as they are.

export function urlOf(path: string, query: Readonly<Record<string, string | number | undefined>>): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  const text = new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)])).toString();
  return text === "" ? path : `${path}?${text}`;
}

export const blockUrl = (number: number) => `/blocks/${number}`;

export const placeUrl = ({ blockNumber, index }: { blockNumber: number; index: number }) =>
  `${blockUrl(blockNumber)}/${index}`;

export const namespaceUrl = (namespace: string) => urlOf("/keys", { namespace });

export function keyUrl(namespace: string, key: Buffer, before?: number): string {
  const text = asText(key);
  return urlOf("/key", { namespace, ...(text === undefined ? { hex: key.toString("hex") } : { key: text }), before });
}

export function wholeNumberIn(text: string | null | undefined): number | undefined {
  return /^\d{1,15}$/.test(text ?? "") ? Number(text) : undefined;
}
