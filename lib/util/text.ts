function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 1; row <= a.length; row++) {
    const current = [row];
    for (let column = 1; column <= b.length; column++) {
      const swap = previous[column - 1]! + (a[row - 1] === b[column - 1] ? 0 : 1);
      current.push(Math.min(swap, previous[column]! + 1, current[column - 1]! + 1));
    }
    previous = current;
  }
  return previous[b.length]!;
}

/** The known word that the given one most likely misspells. */
function nearest(word: string, known: readonly string[]): string | undefined {
  const simplify = (text: string) => text.slice(0, 100).toLowerCase().replace(/[-_]/g, "");
  const given = simplify(word);
  const ranked = known
    .map((candidate) => ({ candidate, distance: editDistance(given, simplify(candidate)) }))
    .sort((a, b) => a.distance - b.distance);
  const close = ranked.find(({ distance }) => distance <= Math.min(3, Math.ceil(given.length / 3)));
  return (close ?? ranked.find(({ candidate }) => given.length >= 3 && simplify(candidate).startsWith(given)))
    ?.candidate;
}

/** `Did you mean "x"?` as a statement, or else the whole list. */
export function suggest(word: string, known: readonly string[]): string {
  const near = nearest(word, known);
  return near === undefined ? `Use one of: ${known.join(", ")}` : `Use "${near}"`;
}

/** Makes control characters visible, so that untrusted text cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** At most `length` UTF-16 units of the text's start, ending between two characters as a reader sees them. */
export function startOf(text: string, length: number): string {
  if (text.length <= length) return text;
  // Two more units show whether the last character goes on.
  const cutAt = new Intl.Segmenter().segment(text.slice(0, length + 2)).containing(length)!.index;
  return text.slice(0, cutAt);
}

/** A value as it would be typed, cut to a length that fits in a message. */
export function quote(value: unknown): string {
  const text = printable(typeof value === "bigint" ? String(value) : (JSON.stringify(value) ?? String(value)));
  return text.length > 80 ? `${startOf(text, 77)}...` : text;
}

/** With or without `0x`. */
export function bytesOfHex(text: string): Buffer | undefined {
  const digits = text.replace(/^0x/i, "");
  return /^[0-9a-f]+$/i.test(digits) && digits.length % 2 === 0 ? Buffer.from(digits, "hex") : undefined;
}

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

export function formatTable(header: readonly string[], rows: readonly (readonly (string | number)[])[]): string {
  const lines = [header, ...rows].map((row) => row.map((cell) => printable(String(cell))));
  const widths = header.map((_, column) =>
    lines.reduce((width, line) => Math.max(width, line[column]?.length ?? 0), 0),
  );
  const pad = (line: string[]) => line.map((cell, column) => cell.padEnd(widths[column] ?? 0));
  return lines.map((line) => pad(line).join("  ").trimEnd()).join("\n");
}
