import * as fs from "node:fs";
import { Supervisor } from "../../../dist/lib/runtimes/process/supervisor.js";

const SAID_BY_COMMANDS = /(?:others|ordered|closed)\. Restarting (.*)\./g;
const SAID_BY_SUPERVISOR = /(\S+) (?:stands still behind|does not answer while) the others/g;

/**
 * Under load Arma's nodes can hang, which no preview can foresee. Gives the nodes that `restarted`, less those that were
 * not `planned` and that `messages` name as restarted for a hang.
 */
export function withoutCures(restarted, planned, messages) {
  const cured = [SAID_BY_COMMANDS, SAID_BY_SUPERVISOR]
    .flatMap((pattern) => [...messages.matchAll(pattern)])
    .flatMap(([, names]) => names.split(", "));
  return restarted.filter((name) => planned.includes(name) || !cured.includes(name));
}

/** Gives a function that reads what a network's supervisor has logged since this call. Pods have none. */
export function followSupervisor(home, network) {
  const file = new Supervisor(home.network(network).folder).log;
  const read = () => (fs.existsSync(file) ? fs.readFileSync(file, "utf8") : "");
  const start = read().length;
  return () => read().slice(start);
}
