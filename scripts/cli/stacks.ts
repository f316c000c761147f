import type { Command } from "commander";
import type { DeployOptions } from "../commands/deploy.js";
import { command, run, stackCommand, YES_OPTION } from "./define.js";

const planning = () => import("../commands/plan.js");
const deploying = () => import("../commands/deploy.js");

const REFRESH_OPTION = ["--refresh", "first compare the state with what really runs"] as const;

export function addStackCommands(program: Command): void {
  program.commandsGroup("Stacks:");
  stackCommand(program, "plan", "check a stack file and print its nodes and ports").action(
    run(async (stack: string) => (await planning()).plan(stack)),
  );
  stackCommand(program, "doctor", "check this machine for a stack, and say how to fix it; exit 2 on a problem").action(
    run(async (stack: string) => (await import("../commands/doctor.js")).doctor(stack)),
  );
  stackCommand(program, "preview", "show what up would change; exit 2 if anything")
    .option(...REFRESH_OPTION)
    .option("--markdown", "write it as a pull-request comment")
    .action(run(async (stack: string, options: DeployOptions) => (await deploying()).preview(stack, options)));
  stackCommand(program, "up", "make or change the network, until a transaction reaches every committer")
    .option(...YES_OPTION)
    .option(...REFRESH_OPTION)
    .action(run(async (stack: string, options: DeployOptions) => (await deploying()).up(stack, options)));
  stackCommand(program, "destroy", "delete the network, its keys and its ledger")
    .option(...YES_OPTION)
    .action(run(async (stack: string, options: DeployOptions) => (await deploying()).destroy(stack, options)));
  stackCommand(program, "unlock", "clear the lock and the half-done steps of a run that died on another machine")
    .option(...YES_OPTION)
    .action(run(async (stack: string, options: DeployOptions) => (await deploying()).unlock(stack, options)));
  command(program, "attach", "copy a stack's manifests and keys to this machine, so that the other commands work here")
    .argument("[stack]", "a name in stacks/, or the path of a stack file; else the Pulumi project in this folder")
    .option("--stack <name>", "that project's stack, if not the selected one")
    .action(
      run(async (stack: string | undefined, options: { stack?: string }) => (await deploying()).attach(stack, options)),
    );
}
