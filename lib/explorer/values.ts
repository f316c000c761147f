import { isUtf8 } from "node:buffer";
import { printable, startOf } from "../util/text.js";
import { html, type Html } from "./html.js";
import { indentedJson } from "./json.js";

const SHORT = 48;
const MAX_SHOWN_BYTES = 16_384;
const DUMP_WIDTH = 16;

export const count = (value: number) => value.toLocaleString("en-US");

export function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 4);
  return power === 0 ? `${bytes} B` : `${(bytes / 1000 ** power).toFixed(1)} ${"kMGT"[power - 1]}B`;
}

export function time(iso: string | undefined): Html | string {
  return iso === undefined
    ? "-"
    : html`<time datetime="${iso}">${iso.replace("T", " ").replace(/(\.\d+)?Z$/, " UTC")}</time>`;
}

/** Bytes that are UTF-8 by chance, or that would turn the text around them, are better seen as numbers. */
export function asText(bytes: Buffer): string | undefined {
  const text = isUtf8(bytes) ? bytes.toString() : undefined;
  const visible = text?.replace(/[\t\n\r]/g, "");
  return visible !== undefined && printable(visible) === visible ? text : undefined;
}

const WHITE_SPACE: Readonly<Record<string, string>> = { "\r\n": "↵", "\n": "↵", "\r": "↵", "\t": "⇥" };

/** On one line, and no longer than this. */
export function cut(text: string, length = SHORT): string {
  const start = text.length > length ? `${startOf(text, length)}…` : text;
  return printable(start.replace(/\r\n|[\n\r\t]/g, (space) => WHITE_SPACE[space]!));
}

/** For a cell of a table. */
export function brief(bytes: Buffer): Html {
  if (bytes.length === 0) return html`<span class="quiet">empty</span>`;
  const text = asText(bytes);
  if (text !== undefined) return html`<code>${cut(text)}</code>`;
  return html`<code>0x${cut(bytes.toString("hex", 0, SHORT), 32)}</code> <span class="quiet">${size(bytes.length)}</span>`;
}

function dump(bytes: Buffer): string {
  const lines = Array.from({ length: Math.ceil(bytes.length / DUMP_WIDTH) }, (_, row) => {
    const part = bytes.subarray(row * DUMP_WIDTH, (row + 1) * DUMP_WIDTH);
    const numbers = part
      .toString("hex")
      .replace(/..(?!$)/g, "$& ")
      .padEnd(3 * DUMP_WIDTH);
    return `${(row * DUMP_WIDTH).toString(16).padStart(4, "0")}  ${numbers} ${part.toString("latin1").replace(/[^ -~]/g, ".")}`;
  });
  return lines.join("\n");
}

export function whole(bytes: Buffer): Html {
  const all = asText(bytes);
  const isCut = (all ?? bytes).length > MAX_SHOWN_BYTES;
  const json = all === undefined || isCut ? undefined : indentedJson(all);
  const text = json ?? (all === undefined ? undefined : startOf(all, MAX_SHOWN_BYTES));
  const kind = json !== undefined ? "JSON" : text === undefined ? "binary" : "text";
  const rest = isCut && ", of which this is the start. fabricx get prints all";
  // A browser drops the line break that follows the tag, and would otherwise drop the value's own.
  const shown = `\n${text ?? dump(bytes.subarray(0, MAX_SHOWN_BYTES))}`;
  return html`<pre class="${kind.toLowerCase()}" tabindex="0">${shown}</pre><p class="quiet">${size(bytes.length)} of ${kind}${rest}.</p>`;
}

/** What a summary holds instead of a value, until the reader opens it. */
export function expandable(bytes: Buffer): Html {
  const text = asText(bytes);
  const isShort = text === undefined ? bytes.length <= 16 : text.length <= SHORT && !/[\n\r]/.test(text);
  return isShort ? brief(bytes) : html`<details><summary>${brief(bytes)}</summary>${whole(bytes)}</details>`;
}
