import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { codeOf } from "../util/errors.js";

/** Names one process for ever. A pid alone does not, because the system hands it out again. */
export interface ProcessIdentity {
  readonly pid: number;
  /** When the process started, and on Linux in which boot. */
  readonly birth: string;
}

function birthOnLinux(pid: number): string | undefined {
  const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
  // The command name comes before these fields and may itself hold spaces and brackets.
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  const state = fields[0];
  const threads = fields[17];
  const startTicks = fields[19];
  // A dead main thread shows as a zombie while other threads still hold the ports.
  if ((state === "Z" || state === "X") && Number(threads) <= 1) return undefined;
  return `${readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim()}/${startTicks}`;
}

/** For systems that have no /proc. It throws when there is no such process. */
export function askPs(pid: number, ...fields: string[]): string {
  const columns = fields.flatMap((field) => ["-o", `${field}=`]);
  const env = { LC_ALL: "C", TZ: "UTC" };
  return execFileSync("/bin/ps", [...columns, "-p", String(pid)], { encoding: "utf8", env }).trim();
}

function birthFromPs(pid: number): string | undefined {
  const line = askPs(pid, "state", "lstart");
  return line === "" || line.startsWith("Z") ? undefined : line.replace(/^\S+\s+/, "");
}

/** The identity of the live process with this pid, if there is one. */
export function identify(pid: number): ProcessIdentity | undefined {
  try {
    const birth = process.platform === "linux" ? birthOnLinux(pid) : birthFromPs(pid);
    return birth === undefined ? undefined : { pid, birth };
  } catch {
    return undefined;
  }
}

export function isAlive(identity: ProcessIdentity): boolean {
  return identify(identity.pid)?.birth === identity.birth;
}

/** `target` is the negative of the pid for the group that the process leads. */
export function signalIfAlive(identity: ProcessIdentity, signal: NodeJS.Signals, target = identity.pid): void {
  try {
    if (isAlive(identity)) process.kill(target, signal);
  } catch (error) {
    if (codeOf(error) !== "ESRCH") throw error;
  }
}
