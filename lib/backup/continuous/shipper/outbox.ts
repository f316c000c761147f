import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { move, removeTree } from "../../../os/file-trees.js";
import { listIfPresent, readVersioned, toJson, writePrivateFile } from "../../../os/files.js";
import type { PlacedPart } from "../catalogue.js";
import type { Part, Segment } from "../labels.js";
import { partIn, type Spool } from "./spool.js";

const FORMAT = 1;

/** The ends of earlier segments, which only a small repository or this machine has, on their way into the main one. */
export class Outbox {
  constructor(private readonly folder: string) {}

  async #add(segment: Segment, fill: (entries: string) => void | Promise<void>): Promise<void> {
    const folder = join(this.folder, randomBytes(4).toString("hex"));
    await fill(join(folder, "entries"));
    const part = partIn(join(folder, "entries"), segment);
    if (part) writePrivateFile(join(folder, "part.json"), toJson({ format: FORMAT, part }));
  }

  addRecent({ repository, id, segment }: PlacedPart): Promise<void> {
    return this.#add(segment, (entries) => repository.restore(id, entries));
  }

  /** Takes the spool of a history that a restore has left behind. */
  async addSpool(spool: Spool): Promise<void> {
    await spool.gather();
    await this.#add(spool.segment, (entries) => move(spool.archive, entries));
    removeTree(spool.folder);
  }

  #items() {
    return listIfPresent(this.folder).map((name) => {
      const folder = join(this.folder, name);
      return { folder, part: readVersioned<{ format: number; part: Part }>(join(folder, "part.json"), FORMAT)?.part };
    });
  }

  parts(): Part[] {
    return this.#items().flatMap(({ part }) => part ?? []);
  }

  async send(upload: (entries: string, part: Part) => Promise<unknown>): Promise<void> {
    for (const { folder, part } of this.#items()) {
      if (part) await upload(join(folder, "entries"), part);
      removeTree(folder);
    }
  }
}
