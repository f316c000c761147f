import { HEALING_FORMAT, type HealingAct, type HealingReport } from "../model/healing.js";
import { parseVersioned, toJson } from "../os/files.js";
import { messageOf } from "../util/errors.js";

const ACTS_KEPT = 100;

/** Where a healer's report is kept. */
export interface ReportStore {
  read(): Promise<string | Buffer | undefined>;
  write(text: string): Promise<void>;
}

export function withActs(report: HealingReport | undefined, acts: readonly HealingAct[]): HealingReport {
  const counts = [...(report?.counts ?? [])];
  for (const { node, fault } of acts) {
    const index = counts.findIndex((each) => each.node === node && each.fault === fault);
    if (index < 0) counts.push({ node, fault, count: 1 });
    else counts[index] = { node, fault, count: counts[index]!.count + 1 };
  }
  const latest = [...(report?.acts ?? []), ...acts].slice(-ACTS_KEPT);
  return { format: HEALING_FORMAT, writtenAt: new Date().toISOString(), acts: latest, counts };
}

/** Logs what a healer does and what keeps it from looking, and keeps the acts for `status`, metrics and the explorer. */
export class Journal {
  readonly #lastComplaints = new Map<string, string>();
  readonly #unsaved: HealingAct[] = [];
  #saving = Promise.resolve();

  constructor(
    private readonly store: ReportStore,
    private readonly print: (line: string) => void = (line) => process.stdout.write(`${line}\n`),
  ) {}

  #say(text: string): void {
    this.print(`${new Date().toISOString()} ${text}`);
  }

  record(act: Omit<HealingAct, "time">): void {
    this.#say(act.text);
    this.#unsaved.push({ time: new Date().toISOString(), ...act });
    void this.save();
  }

  /** Says the same of a subject only once, until it has been well. */
  complain(subject: string, error: unknown): void {
    if (this.#lastComplaints.get(subject) !== messageOf(error)) this.#say(`${subject}: ${messageOf(error)}`);
    this.#lastComplaints.set(subject, messageOf(error));
  }

  /** Runs work whose failure must not end the healer. */
  async attempt(subject: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
      this.#lastComplaints.delete(subject);
    } catch (error) {
      this.complain(subject, error);
    }
  }

  get hasUnsaved(): boolean {
    return this.#unsaved.length > 0;
  }

  /** What cannot be written, as on a full disk, is kept for the next time. */
  save(): Promise<void> {
    const write = async () => {
      const text = await this.store.read();
      const before = text ? parseVersioned<HealingReport>(Buffer.from(text), "The report", HEALING_FORMAT) : undefined;
      const acts = [...this.#unsaved];
      await this.store.write(toJson(withActs(before, acts)));
      this.#unsaved.splice(0, acts.length);
    };
    this.#saving = this.#saving.then(() => this.attempt("the report", write));
    return this.#saving;
  }
}
