import type { Command } from "commander";
import type { HealOptions } from "../commands/heal.js";
import type { LogsOptions, NodeOptions } from "../commands/nodes.js";
import { command, networkCommand, run, wholeNumber } from "./define.js";

const nodes = () => import("../commands/nodes.js");

export function addNodeCommands(program: Command): void {
  const nodeCommand = (name: string, description: string) =>
    networkCommand(program, name, description).option("--party <id>", "the nodes of this party", wholeNumber);

  program.commandsGroup("Nodes:");
  networkCommand(program, "logs <node>", "print the end of a node's log, such as p1-router's")
    .option("-n, --lines <count>", "how many lines", wholeNumber, 200)
    .option("-f, --follow", "keep printing")
    .action(run(async (node: string, options: LogsOptions) => (await nodes()).logs(node, options)));
  nodeCommand("stop [nodes...]", "stop nodes, or all of them, and keep their data").action(
    run(async (names: string[], options: NodeOptions) => (await nodes()).stop(names, options)),
  );
  nodeCommand("start [nodes...]", "start stopped nodes, and wait until they have caught up").action(
    run(async (names: string[], options: NodeOptions) => (await nodes()).start(names, options)),
  );
  networkCommand(
    program,
    "resume",
    "after a reboot, start the supervisor, and the process nodes that ran before it",
  ).action(run(async (options: NodeOptions) => (await nodes()).resume(options)));
  command(program, "heal", "what the pod of healing.image runs: cure hangs until it is stopped")
    .requiredOption("--view <file>", "the file that describes the network to a pod")
    .action(run(async (options: HealOptions) => (await import("../commands/heal.js")).heal(options)));
  networkCommand(program, "certs", "list every certificate; exit 2 if one ends within 30 days").action(
    run(async (options: NodeOptions) => (await import("../commands/certs.js")).certs(options)),
  );
}
