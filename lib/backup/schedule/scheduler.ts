import type { HostEntry } from "../../host/crontab.js";

/** One job's entry in a scheduler. */
export interface Entry extends HostEntry {
  readonly crons: readonly string[];
  readonly timeZone: string;
}

/** Both steps can be repeated. */
export interface Scheduler {
  install(entry: Entry): Promise<void>;
  remove(name: string): Promise<void>;
}
