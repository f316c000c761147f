import { createInterface } from "node:readline";
import { LedgerClient } from "../../../dist/lib/client/index.js";
import { openNetwork } from "../../../dist/lib/manifest/store.js";
import { sleep } from "../../../dist/lib/util/wait.js";
import { assertEachOnce } from "../ledger.mjs";

// An application, on the network's own machine. It writes until its input ends, bounded in count and time, and answers
// each line of its input with one. "report" checks every write, and takes up the network's connection as it is now.
// "check N" checks the first N writes.

/** As a client of an organisation that stays: those of one that leaves are refused. */
function connect() {
  const { connection, credentials } = openNetwork();
  const identity = credentials.clients.find(({ mspId }) => mspId === "Party2MSP") ?? connection.identity;
  return new LedgerClient({ ...connection, identity });
}

const WRITERS = 3;
const PACE_MS = 200;
const MAX_WRITES = 30_000;
const DEADLINE = Date.now() + 3_600_000;
let client = connect();
let isOn = true;
let sent = 0;
const acknowledged = [];
const failures = [];

async function write() {
  for (; isOn && sent < MAX_WRITES && Date.now() < DEADLINE; await sleep(PACE_MS)) {
    const key = `key-${sent++}`;
    // Version null fails a second commit of the same write.
    await client.put("token", key, key, { version: null, timeoutMs: 120_000 }).then(
      () => acknowledged.push(key),
      (error) => failures.push(`${key}: ${error.message}`),
    );
  }
}

async function check(count) {
  const fresh = connect();
  const keys = acknowledged.slice(0, count);
  // Another committer may have acknowledged the last few.
  await fresh.put("token", "checked", String(count));
  await assertEachOnce(fresh, keys);
  return fresh;
}

const writers = Array.from({ length: WRITERS }, write);
for await (const line of createInterface({ input: process.stdin })) {
  const [command, count = acknowledged.length] = line.split(" ");
  if (command === "stop") {
    isOn = false;
    await Promise.all(writers);
  }
  const answer = { writes: Number(count), failures: failures.splice(0) };
  await check(Number(count)).then(
    (fresh) => (client = fresh),
    (error) => answer.failures.push(error.message.slice(0, 2000)),
  );
  console.log(JSON.stringify(answer));
}
process.exit(0);
