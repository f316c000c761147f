import { type Command, InvalidArgumentError, Option } from "commander";
import type { LoadFlags } from "../commands/load.js";
import type { ServeOptions } from "../commands/serve.js";
import type { StatusOptions } from "../commands/status.js";
import { networkCommand, run, wholeNumber } from "./define.js";

const serving = () => import("../commands/serve.js");

function port(text: string): number {
  if (wholeNumber(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Use a port up to 65535, or 0 for any free one.");
}

function fraction(text: string): number {
  if (/^\d*\.?\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Use a number such as 0.1.");
}

export function addWatchingCommands(program: Command): void {
  program.commandsGroup("Watching:");
  networkCommand(program, "status", "show each party, what is wrong and what helps; exit 2 on a fault")
    .option("--party <id>", "only this party", wholeNumber)
    .option("--nodes", "a row for each node, with its port")
    .addOption(new Option("--probe", "also send a transaction that changes nothing").conflicts("watch"))
    .option("-w, --watch", "keep it up to date")
    .action(run(async (options: StatusOptions) => (await import("../commands/status.js")).status(options)));
  networkCommand(program, "explorer", "serve a read-only page of the network and its ledger, on loopback")
    .option("--port <number>", "0 takes any free one", port, 16_990)
    .action(run(async (options: ServeOptions) => (await serving()).explorer(options)));
  networkCommand(program, "metrics", "serve heights, the quorum, certificates, backups and disks to Prometheus")
    .option("--port <number>", "0 takes any free one", port, 16_991)
    .option("--config <file>", "addresses and TLS files, as the monitoring argument writes them")
    .action(run(async (options: ServeOptions) => (await serving()).metrics(options)));
  networkCommand(program, "load <namespace>", "send transactions and time them; their keys stay in the ledger")
    .option("--count <number>", "how many", wholeNumber, 1000)
    .option("--rate <number>", "a second; by default as fast as they commit", fraction)
    .option("--conflicts <share>", "the share that loses a race for its key, below 1", fraction, 0)
    .option("--value-bytes <number>", "the size of each value", wholeNumber, 32)
    .option("--in-flight <number>", "the most that are sent and not yet final", wholeNumber, 5000)
    .option("--timeout <seconds>", "give up when none becomes final for this long", wholeNumber, 60)
    .option("--party <id>", "follow this party's committer", wholeNumber)
    .option("--key-file <path>", "the namespace's PEM private key, when the network did not make it")
    .action(
      run(async (namespace: string, flags: LoadFlags) => (await import("../commands/load.js")).load(namespace, flags)),
    );
}
