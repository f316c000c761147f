import { CommanderError } from "commander";
import { program } from "./cli/program.js";

// A reader of the help, such as `head`, may leave early.
process.stdout.on("error", () => {});

program.parseAsync().catch((error: unknown) => {
  if (!(error instanceof CommanderError)) throw error;
  if (error.exitCode !== 0 && process.argv.includes("--json")) console.log(JSON.stringify({ error: error.message }));
  process.exitCode = error.exitCode;
});
