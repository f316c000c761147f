import { type Command, Option } from "commander";
import type { InitOptions } from "../commands/init.js";
import { command, run, stackCommand } from "./define.js";

const tools = () => import("../commands/tools.js");

export function addToolCommands(program: Command): void {
  program.commandsGroup("Tools:");
  command(program, "init <folder>", "write a Pulumi project with one network")
    .addOption(
      new Option("--runtime <kind>", "what runs the nodes")
        .choices(["docker", "kubernetes", "process"])
        .default("docker"),
    )
    .option("--from <spec>", "how npm gets this library, such as a git URL or an archive; by default, this copy")
    .action(
      run(async (folder: string, options: InitOptions) => (await import("../commands/init.js")).init(folder, options)),
    );
  command(program, "install [programs...]", "get pulumi, committer, mock and postgres, unless they are on PATH").action(
    run(async (names: string[]) => (await tools()).install(names)),
  );
  stackCommand(program, "pulumi", "run the Pulumi CLI on a stack, such as: pulumi dev stack output")
    .argument("[arguments...]")
    .passThroughOptions()
    .action(run(async (stack: string, args: string[]) => (await tools()).pulumi(stack, args)));
}
