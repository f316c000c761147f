/** The first 128 bits of a digest identify a row. */
const KEY_WORDS = 4;
const ROWS_PER_CHUNK = 4096;

/** One 32-bit word of a digest that is held as latin1 text, which is the cheapest form that Node's hash gives. */
export function wordOf(digest: string, index: number): number {
  const at = 4 * index;
  const high = (digest.charCodeAt(at + 2) << 16) | (digest.charCodeAt(at + 3) << 24);
  return (digest.charCodeAt(at) | (digest.charCodeAt(at + 1) << 8) | high) >>> 0;
}

/** Rows of 32-bit columns, found by a digest. A `Map` would take several times the memory, and stops at 2^24. */
export class DigestTable {
  #size = 0;
  readonly #width: number;
  readonly #chunks: Uint32Array[] = [];
  /** Open addressing. A slot holds a row's number plus one. */
  #slots = new Uint32Array(1024);

  /** `saved` is what `save` gave. Its memory is taken over. */
  constructor(columns: number, saved: readonly Buffer[] = []) {
    this.#width = KEY_WORDS + columns;
    for (const part of saved) {
      const words = new Uint32Array(part.buffer, part.byteOffset, part.length / 4);
      const rows = words.length / this.#width;
      if (rows === ROWS_PER_CHUNK) this.#chunks.push(words);
      else this.#addChunk().set(words);
      this.#size += rows;
    }
    this.#reindex();
  }

  get size(): number {
    return this.#size;
  }

  /** The row's number, or -1. */
  find(digest: string): number {
    const first = wordOf(digest, 0);
    const mask = this.#slots.length - 1;
    for (let slot = first & mask; ; slot = (slot + 1) & mask) {
      const row = this.#slots[slot]! - 1;
      if (row < 0) return -1;
      let word = 0;
      while (word < KEY_WORDS && this.get(row, word - KEY_WORDS) === wordOf(digest, word)) word++;
      if (word === KEY_WORDS) return row;
    }
  }

  /** Adds a row of zeros for a digest that has none. */
  add(digest: string): number {
    const row = this.#size++;
    if (row % ROWS_PER_CHUNK === 0) this.#addChunk();
    for (let word = 0; word < KEY_WORDS; word++) this.set(row, word - KEY_WORDS, wordOf(digest, word));
    if (2 * this.#size > this.#slots.length) this.#reindex();
    else this.#index(row);
    return row;
  }

  get(row: number, column: number): number {
    return this.#chunks[Math.floor(row / ROWS_PER_CHUNK)]![this.#offsetOf(row) + column]!;
  }

  set(row: number, column: number, value: number): void {
    this.#chunks[Math.floor(row / ROWS_PER_CHUNK)]![this.#offsetOf(row) + column] = value;
  }

  save(): Buffer[] {
    return this.#chunks.map((chunk, index) => {
      const rows = Math.min(ROWS_PER_CHUNK, this.#size - index * ROWS_PER_CHUNK);
      return Buffer.from(chunk.buffer, chunk.byteOffset, 4 * rows * this.#width);
    });
  }

  #offsetOf(row: number): number {
    return (row % ROWS_PER_CHUNK) * this.#width + KEY_WORDS;
  }

  #addChunk(): Uint32Array {
    const chunk = new Uint32Array(ROWS_PER_CHUNK * this.#width);
    this.#chunks.push(chunk);
    return chunk;
  }

  #index(row: number): void {
    const mask = this.#slots.length - 1;
    let slot = this.get(row, -KEY_WORDS) & mask;
    while (this.#slots[slot] !== 0) slot = (slot + 1) & mask;
    this.#slots[slot] = row + 1;
  }

  #reindex(): void {
    let length = this.#slots.length;
    while (2 * this.#size > length) length *= 2;
    this.#slots = new Uint32Array(length);
    for (let row = 0; row < this.#size; row++) this.#index(row);
  }
}
