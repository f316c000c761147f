import { Command, CommanderError } from "commander";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packageFolder } from "../lib/system/folders.js";
import { addBackupCommands } from "./cli/backups.js";
import { JSON_OPTION } from "./cli/define.js";
import { addLedgerCommands } from "./cli/ledger.js";
import { addNodeCommands } from "./cli/nodes.js";
import { addStackCommands } from "./cli/stacks.js";
import { addToolCommands } from "./cli/tools.js";

const FOOTER = `
Examples:
  fabricx up sandbox --yes         bring up the stack in stacks/Pulumi.sandbox.yaml
  fabricx put token alice 100      write a key and wait until it is final
  fabricx preview prod --markdown  describe a change for a pull request

Exit codes: 0 fine, 1 failed or refused, 2 changes pending, a node down or a backup stale.

Environment:
  FABRICX_HOME        data, manifests and the default Pulumi state
  FABRICX_TOOLS       the cache of built programs
  PULUMI_BACKEND_URL  another place for the state, as for pulumi itself
  RESTIC_PASSWORD     the password of a backup repository that has none configured
  FABRICX_DEBUG       show stack traces`;

const { version } = JSON.parse(readFileSync(join(packageFolder, "package.json"), "utf8")) as { version: string };
const program = new Command("fabricx")
  .description("Stand up and run Hyperledger Fabric-X networks.")
  .version(version)
  .option(...JSON_OPTION)
  .enablePositionalOptions()
  .addHelpText("after", FOOTER)
  .showHelpAfterError("Add --help for usage.")
  .exitOverride();

addStackCommands(program);
addNodeCommands(program);
addLedgerCommands(program);
addBackupCommands(program);
addToolCommands(program);

program.parseAsync().catch((error: unknown) => {
  if (!(error instanceof CommanderError)) throw error;
  if (error.exitCode !== 0 && process.argv.includes("--json")) console.log(JSON.stringify({ error: error.message }));
  process.exitCode = error.exitCode;
});
