import type { Command } from "commander";
import type { ProposalsOptions, SignOptions } from "../commands/consortium.js";
import { networkCommand, run, YES_OPTION } from "./define.js";

const consortium = () => import("../commands/consortium.js");

export function addConsortiumCommands(program: Command): void {
  program.commandsGroup("Consortium:");
  networkCommand(program, "proposals", "show the changes that wait for signatures, and who has signed")
    .option("--folder <path>", "the shared folder, if not where the last up found it")
    .action(run(async (options: ProposalsOptions) => (await consortium()).proposals(options)));
  networkCommand(program, "sign", "show a proposal and sign it; needs no network")
    .argument("<file>", "a proposal of the shared folder")
    .option("--organisation <msp>", "whose admin signs; needed with --msp, or when this machine has several")
    .option("--msp <folder>", "the admin's MSP folder, as from export; else the key that this machine's stack holds")
    .option("--output <file>", "where the signature goes, if not beside the proposal")
    .option(...YES_OPTION)
    .action(run(async (file: string, options: SignOptions) => (await consortium()).sign(file, options)));
}
