import { join } from "node:path";
import { digestOf } from "../../../util/digest.js";
import type { Progress } from "../../../util/progress.js";
import { jobFolder, type OpenableDestination, type PlacedJob } from "../../job.js";
import { maskAddresses } from "../../secrets.js";
import type { Owner } from "../labels.js";
import type { RepositoryReport } from "../report.js";
import type { BaseBackups } from "./base-backups.js";
import { beginSegment } from "./beginning.js";
import { type Context, type Pace, pause, Problems } from "./context.js";
import { Intake } from "./intake.js";
import { Outbox } from "./outbox.js";
import { Spool } from "./spool.js";
import { Target } from "./target.js";
import { Upkeep } from "./upkeep.js";
import { Uploads } from "./uploads.js";

const RETRY_MS = 1000;
/** For the last upload, within the time that a node has to stop. */
const FAREWELL_MS = 20_000;

interface Setting {
  readonly job: PlacedJob;
  readonly owner: Owner;
  readonly pace: Pace;
  readonly bases: BaseBackups;
  readonly say: Progress;
}

/** Ships to one repository. Each has its own spool and its own place, so that one which is away holds no other up. */
export class Shipment {
  readonly folder: string;
  readonly #address: string;
  readonly #problems: Problems;
  readonly #startedAt = Date.now();
  #work: { intake: Intake; uploads: Uploads; upkeep: Upkeep } | undefined;

  constructor(
    private readonly destination: OpenableDestination,
    private readonly setting: Setting,
  ) {
    const { job, owner } = setting;
    this.folder = join(jobFolder(job), "spools", digestOf([destination.repository, owner.genesisHash]).slice(0, 12));
    this.#address = maskAddresses(destination.repository);
    this.#problems = new Problems(this.#say);
  }

  readonly #say = (text: string) => this.setting.say(`${this.#address}: ${text}`);

  report(now = Date.now()): RepositoryReport {
    const { intake, uploads, upkeep } = this.#work ?? {};
    // Between two questions to the network, its streams are trusted.
    const readUntil = intake?.levelAt ? intake.levelAt + 2 * this.setting.pace.checkMs : this.#startedAt;
    const shippedUntil = Math.min(now, readUntil, uploads?.behindSince ?? now);
    const { window, gaps = [] } = upkeep?.coverage() ?? {};
    const lagSeconds = Math.round((now - shippedUntil) / 100) / 10;
    const { backupTime, stamp } = upkeep ?? {};
    return { repository: this.#address, lagSeconds, window, gaps, backupTime, error: this.#problems.first, stamp };
  }

  #contextFor(signal: AbortSignal): Context {
    const { job, owner, pace } = this.setting;
    const { folder } = this;
    const target = new Target(this.destination, owner, signal);
    const outbox = new Outbox(join(folder, "outbox"));
    return { job, target, outbox, folder, pace, problems: this.#problems, say: this.#say, signal };
  }

  async #openSpool(context: Context): Promise<Spool> {
    const folder = join(this.folder, "segment");
    const spool = Spool.open(folder) ?? Spool.create(folder, await beginSegment(context));
    this.#say(`Shipping from block ${spool.end.height}`);
    return spool;
  }

  /** Until the signal, or until a restore has left the spool's history behind. */
  async #ship(ending: AbortSignal): Promise<void> {
    const restored = new AbortController();
    const context = this.#contextFor(AbortSignal.any([ending, restored.signal]));
    const spool = await this.#openSpool(context);
    this.#problems.clear("starting");
    const givenUp = new AbortController();
    const giveUpSoon = () => setTimeout(() => givenUp.abort(), FAREWELL_MS).unref();
    ending.addEventListener("abort", giveUpSoon);
    const uploads = new Uploads(this.#contextFor(AbortSignal.any([givenUp.signal, restored.signal])), spool);
    const intake = new Intake(context, spool, (entry) => uploads.add(entry));
    const upkeep = new Upkeep(context, spool, uploads, this.setting.bases);
    this.#work = { intake, uploads, upkeep };
    const reading = intake.run().then((wasRestored) => wasRestored && restored.abort());
    await Promise.all([reading, uploads.run(context.signal), upkeep.run()]);
    ending.removeEventListener("abort", giveUpSoon);
    this.#work = undefined;
    if (!restored.signal.aborted) return;
    this.#say(`The network was restored. Its blocks up to ${spool.end.height - 1} stay as history ${spool.segment.id}`);
    await context.outbox.addSpool(spool);
  }

  async run(ending: AbortSignal): Promise<void> {
    while (!ending.aborted) {
      if (!(await this.#problems.attempt("starting", () => this.#ship(ending), ending))) await pause(RETRY_MS, ending);
    }
  }
}
