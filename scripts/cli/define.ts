import { type Command, InvalidArgumentError } from "commander";
import { report, type Result } from "../output.js";

// The files of this folder declare commands. Each loads its work from ../commands/ only when it runs,
// so that `get` does not pay for Pulumi.

export const JSON_OPTION = ["--json", "print one JSON value on stdout"] as const;
export const YES_OPTION = ["-y, --yes", "do not ask"] as const;

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Use a whole number.");
}

export function command(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .option(...JSON_OPTION);
}

export function stackCommand(program: Command, name: string, description: string): Command {
  return command(program, name, description).argument("<stack>", "a name in stacks/, or the path of a stack file");
}

export function networkCommand(program: Command, name: string, description: string): Command {
  return command(program, name, description).option("--network <name>", "needed when there are several");
}

/** Makes a handler's result the command's output. */
export function run<Args extends unknown[]>(handler: (...args: Args) => Promise<Result>) {
  return function (this: Command, ...args: Args) {
    const asJson = Boolean(this.optsWithGlobals().json);
    this.setOptionValue("json", asJson);
    return report(asJson, () => handler(...args));
  };
}
