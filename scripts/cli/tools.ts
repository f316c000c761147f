import type { Command } from "commander";
import { command, run, stackCommand } from "./define.js";

const tools = () => import("../commands/tools.js");

export function addToolCommands(program: Command): void {
  program.commandsGroup("Tools:");
  command(program, "install [programs...]", "get pulumi, committer, mock and postgres, unless they are on PATH").action(
    run(async (names: string[]) => (await tools()).install(names)),
  );
  stackCommand(program, "pulumi", "run the Pulumi CLI on a stack, such as: pulumi dev stack output")
    .argument("[arguments...]")
    .passThroughOptions()
    .action(run(async (stack: string, args: string[]) => (await tools()).pulumi(stack, args)));
}
