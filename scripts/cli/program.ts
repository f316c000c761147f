import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { packageFolder } from "../../lib/os/folders.js";
import { addBackupCommands } from "./backups.js";
import { addConsortiumCommands } from "./consortium.js";
import { JSON_OPTION } from "./define.js";
import { addLedgerCommands } from "./ledger.js";
import { addNodeCommands } from "./nodes.js";
import { addStackCommands } from "./stacks.js";
import { addToolCommands } from "./tools.js";
import { addWatchingCommands } from "./watching.js";

const FOOTER = `
Examples:
  fabricx up sandbox --yes         bring up the stack in stacks/Pulumi.sandbox.yaml
  fabricx put token alice 100      write a key and wait until it is final
  fabricx preview prod --markdown  describe a change for a pull request

Exit codes: 0 fine, 1 failed or refused, 2 changes pending, others awaited, a node down or a backup stale.

Environment:
  FABRICX_HOME                  data, manifests and the default Pulumi state
  FABRICX_TOOLS                 the cache of built and downloaded programs
  FABRICX_PULUMI_MIRROR         where to download Pulumi from, or "off" to build it
  PULUMI_BACKEND_URL            another place for the state, as for pulumi itself
  RESTIC_PASSWORD               the password of a backup repository that has none configured;
                                also RESTIC_PASSWORD_FILE and RESTIC_PASSWORD_COMMAND
  CI                            refuse empty variables, and a backup schedule on this machine
  FABRICX_ALLOW_LOCAL_SCHEDULE  "true" on a CI runner that is the backup host
  FABRICX_DEBUG                 show stack traces`;

const { version } = JSON.parse(readFileSync(join(packageFolder, "package.json"), "utf8")) as { version: string };
export const program = new Command("fabricx")
  .description("Stand up and run Hyperledger Fabric-X networks.")
  .version(version)
  .option(...JSON_OPTION)
  .enablePositionalOptions()
  .addHelpText("after", FOOTER)
  .showHelpAfterError("Add --help for usage.")
  .exitOverride();

addStackCommands(program);
addWatchingCommands(program);
addNodeCommands(program);
addLedgerCommands(program);
addConsortiumCommands(program);
addBackupCommands(program);
addToolCommands(program);
