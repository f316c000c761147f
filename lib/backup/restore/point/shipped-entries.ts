import { join } from "node:path";
import type { PlacedPart } from "../../continuous/catalogue.js";
import { entriesIn, type Entry, firstBlockOf, heightAfter } from "../../continuous/entries.js";
import type { History, Stretch } from "../../continuous/history.js";

/** The entries of one history. A segment is downloaded when it is first needed. */
export class ShippedEntries {
  readonly #folders = new Map<Stretch<PlacedPart>, string[]>();

  constructor(
    readonly history: History<PlacedPart>,
    private readonly allParts: readonly PlacedPart[],
    private readonly folder: string,
  ) {}

  /** The last upload may hold more than its labels say, so it is read even where they promise nothing new. */
  #partsOf({ segment, parts }: Stretch<PlacedPart>): PlacedPart[] {
    const reach = parts.at(-1)!.end.height;
    const isLatest = (part: PlacedPart) =>
      part.segment.id === segment.id && part.isRecent && part.end.height === reach && !parts.includes(part);
    return [...parts, ...this.allParts.filter(isLatest)];
  }

  async fetch(stretch: Stretch<PlacedPart>): Promise<void> {
    if (this.#folders.has(stretch)) return;
    const folders: string[] = [];
    for (const { repository, id } of this.#partsOf(stretch)) {
      folders.push(join(this.folder, id));
      await repository.restore(id, folders.at(-1)!);
    }
    this.#folders.set(stretch, folders);
  }

  /** Fetches what lies between two heights. */
  async fetchBetween(low: number, high: number): Promise<void> {
    for (const stretch of this.history.stretches) {
      if (stretch.segment.start.height < high && stretch.until >= low) await this.fetch(stretch);
    }
  }

  /** Those of a fetched stretch that end above `height`, each once. */
  *of(stretch: Stretch<PlacedPart>, height = 0): Generator<Entry> {
    let reached = Math.max(height, stretch.segment.start.height);
    for (const folder of this.#folders.get(stretch) ?? []) {
      for (const entry of entriesIn(folder, reached)) {
        if (heightAfter(entry) > stretch.until || firstBlockOf(entry) > reached) break;
        if (heightAfter(entry) <= reached) continue;
        reached = heightAfter(entry);
        yield entry;
      }
    }
  }

  /** Those that end above `low`, up to `high`. They must have been fetched. */
  *between(low: number, high: number): Generator<Entry> {
    for (const stretch of this.history.stretches.filter(({ until }) => until > low)) {
      for (const entry of this.of(stretch, low)) {
        if (heightAfter(entry) > high) return;
        yield entry;
      }
    }
  }
}
