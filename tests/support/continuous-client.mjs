import { json } from "node:stream/consumers";
import { connect } from "../../dist/lib/client/index.js";
import { runLoad } from "../../dist/lib/load/load.js";
import { followLedger } from "../../dist/lib/load/follow.js";
import { openNetwork } from "../../dist/lib/manifest/store.js";
import { pollUntil } from "../../dist/lib/util/wait.js";

// For a network that only a test machine may reach. `write RATE` sends that many transactions a second, and prints a
// line for each as a committer acknowledges it. `check` reads such lines as a list, and prints where the ledger has each.

const [action, rate] = process.argv.slice(2);
const { connection } = openNetwork();
const sidecars = connection.committers.map(({ sidecar }) => sidecar);

async function currentHeight() {
  const client = connect(connection);
  return client.height().finally(() => client.close());
}

if (action === "write") {
  const print = (txId, status, block) => {
    // Batchers may order a transaction twice, and only the first copy answers its client.
    if (status !== "REJECTED_DUPLICATE_TX_ID") console.log(JSON.stringify({ txId, status, block, at: Date.now() }));
  };
  const options = { namespace: "token", conflicts: 0, valueBytes: 32, inFlight: 5000, timeout: 60 };
  const limit = AbortSignal.timeout(180_000);
  void followLedger(connection, sidecars, await currentHeight(), print, limit);
  await runLoad(connection, { ...options, rate: Number(rate), count: 120 * Number(rate), signal: limit });
} else {
  const acknowledged = await json(process.stdin);
  const height = await currentHeight();
  const found = new Map();
  let reached = 0;
  const done = new AbortController();
  const note = (txId, status, block) => {
    if (!found.has(txId)) found.set(txId, { status, block });
    reached = block + 1;
  };
  const following = followLedger(connection, sidecars, Math.min(acknowledged[0].block, height - 1), note, done.signal);
  await pollUntil(() => reached >= height, 120_000);
  done.abort();
  await following;
  console.log(JSON.stringify(acknowledged.map(({ txId }) => found.get(txId) ?? null)));
}
