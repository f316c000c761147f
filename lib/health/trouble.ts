/** Something that is wrong, and what helps. A fault is a node that is down, forked or halted; the rest are warnings. */
export interface Trouble {
  readonly severity: "fault" | "warning";
  readonly text: string;
  readonly help: string;
}

/** Writes a `fabricx` command for the network at hand. */
export type CommandFor = (words: string) => string;

export function restartOf(name: string, fabricx: CommandFor): string {
  return `${fabricx(`stop ${name}`)}; ${fabricx(`start ${name}`)}`;
}
