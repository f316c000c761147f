import { type Command, Option } from "commander";
import type { ExportOptions } from "../commands/export.js";
import type { KeyOptions, LedgerOptions, PutOptions } from "../commands/ledger.js";
import type { HistoryFlags, KeysFlags } from "../commands/state.js";
import type { VerifyFlags } from "../commands/verify.js";
import { networkCommand, run, wholeNumber } from "./define.js";

const ledger = () => import("../commands/ledger.js");
const state = () => import("../commands/state.js");

export function addLedgerCommands(program: Command): void {
  const ledgerCommand = (name: string, description: string) =>
    networkCommand(program, name, description).option("--party <id>", "ask this party's committer", wholeNumber);

  program.commandsGroup("Ledger:");
  ledgerCommand("put <namespace> <key> <value>", "write a key and wait until it is final; exit 1 unless it commits")
    .option("--if-version <number>", "only if the key is still at this version", wholeNumber)
    .addOption(new Option("--if-absent", "only if the key does not exist").conflicts("ifVersion"))
    .option("--key-file <path>", "the namespace's PEM private key, when the network did not make it")
    .option("--timeout <seconds>", "how long to wait", wholeNumber, 60)
    .action(run(async (...args: [string, string, string, PutOptions]) => (await ledger()).put(...args)));
  ledgerCommand("get <namespace> <key>", "print a key's value; exit 1 if it has none")
    .option("--hex", "the key is given in hex")
    .action(run(async (...args: [string, string, KeyOptions]) => (await ledger()).get(...args)));
  ledgerCommand("keys <namespace>", "list a namespace's keys, with their versions and values")
    .option("--prefix <text>", "only those that start with this")
    .option("--after <key>", "only those after this key, such as the last of a page")
    .option("--limit <number>", "at most this many", wholeNumber)
    .option("--hex", "the prefix and the key are given in hex")
    .option("--values", "with --json, also give the values")
    .action(run(async (...args: [string, KeysFlags]) => (await state()).keys(...args)));
  ledgerCommand("history <namespace> <key>", "list each change of a key, oldest first")
    .option("--from <version>", "the first version to list", wholeNumber)
    .option("--limit <number>", "at most this many", wholeNumber)
    .option("--hex", "the key is given in hex")
    .action(run(async (...args: [string, string, HistoryFlags]) => (await state()).history(...args)));
  ledgerCommand("block", "show a block and its transactions")
    .argument("<number>", "from 0", wholeNumber)
    .action(run(async (number: number, options: LedgerOptions) => (await ledger()).block(number, options)));
  ledgerCommand("tx <id>", "show a transaction's status, reads and writes").action(
    run(async (id: string, options: LedgerOptions) => (await ledger()).tx(id, options)),
  );
  ledgerCommand("namespaces", "list the namespaces on the chain, with their policies").action(
    run(async (options: LedgerOptions) => (await ledger()).namespaces(options)),
  );
  const gather = (value: string, earlier: string[] = []) => [...earlier, value];
  networkCommand(program, "export <dir>", "write one identity's files for Fabric Smart Client, fxconfig and loadgen")
    .option("--organisation <msp>", "its MSP id; by default the one that has the client, else the first")
    .option("--client <name>", "one of its clients, or its own client (the default) or admin")
    .option("--namespace-key <namespace>", "also hand over this namespace's threshold key; repeat it for more", gather)
    .option("--mount-path <path>", "where tools will find the folder, so that they can start elsewhere")
    .action(
      run(async (dir: string, options: ExportOptions) =>
        (await import("../commands/export.js")).exportClient(dir, options),
      ),
    );
  networkCommand(program, "verify", "audit the live ledger, or block files; exit 1 on any finding")
    .option("--blocks <dir>", "audit the block files in or under this folder; repeat it to compare copies", gather)
    .option("--genesis <file|hash>", "the block 0 to trust, instead of the manifest's")
    .option("--committer <version>", "the release whose rules to replay, instead of the manifest's")
    .option("--quick", "stop at hashes and block signatures")
    .option("--state", "also compare every committer's database with the replayed state")
    .option("--checkpoint <file>", "resume from this file, and update it when nothing is found")
    .option("--checks <module>", "also run the checks that this JavaScript file exports as `checks`", gather)
    .action(run(async (flags: VerifyFlags) => (await import("../commands/verify.js")).verify(flags)));
}
