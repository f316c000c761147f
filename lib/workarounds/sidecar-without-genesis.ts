import { LedgerClient } from "../ledger/client.js";
import { genesisProbe } from "../ledger/probe.js";
import type { Connection } from "../model/connection.js";

// Fault: a sidecar that chose a stopped assembler as the source of a config block chooses again only when it hears of
//   a later block.
// Seen as: a new committer on an idle network that still has no genesis block after some seconds.
// Cure: have a block ordered, with a transaction that changes nothing.
// Needed by: committer 1.0.4.
// Upstream: no issue is known.

const WAKE_MS = 5000;

/** Gives the function to call whenever a committer says that it has no genesis block. */
export function sidecarWaker(client: LedgerClient, connection: Connection): () => Promise<void> {
  let wakeAt: number | undefined;
  return async () => {
    wakeAt ??= performance.now() + WAKE_MS;
    if (performance.now() < wakeAt) return;
    wakeAt = performance.now() + WAKE_MS;
    await client.send(genesisProbe(connection));
  };
}
