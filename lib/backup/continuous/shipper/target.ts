import type { OpenableDestination } from "../../job.js";
import { Repository } from "../../repository/restic.js";
import { type Owner, type Part, tagsOfPart } from "../labels.js";
import { recentDestinations } from "../recent.js";

/** One of a job's repositories, with the two small ones inside it. */
export class Target {
  readonly main: Repository;
  #recent: Promise<OpenableDestination[]> | undefined;
  readonly #made = new Set<number>();

  constructor(
    private readonly destination: OpenableDestination,
    readonly owner: Owner,
    private readonly signal: AbortSignal,
  ) {
    this.main = new Repository(destination, { signal }, true);
  }

  /** It may not exist yet. */
  async recent(turn: number): Promise<Repository> {
    this.#recent ??= recentDestinations(this.main, this.destination, this.owner).catch((error: unknown) => {
      this.#recent = undefined;
      throw error;
    });
    return new Repository((await this.#recent)[turn]!, { signal: this.signal }, true);
  }

  /** Makes it unless it exists. */
  async openRecent(turn: number): Promise<Repository> {
    const repository = await this.recent(turn);
    if (!this.#made.has(turn)) await repository.ensure({ hasRandomPassword: true });
    this.#made.add(turn);
    return repository;
  }

  /** After a failure nothing is taken for granted: the repository may have been made anew. */
  forgetRecent(): void {
    this.#recent = undefined;
    this.#made.clear();
  }

  /** Gives the snapshot's id. With the `parent`, restic does not read again what that one had. */
  async store(repository: Repository, folder: string, part: Part, parent?: string): Promise<string> {
    return (await repository.backup(folder, new Date(part.time), tagsOfPart(this.owner, part), parent)).id;
  }
}
