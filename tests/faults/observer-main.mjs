// The part of a fault run that talks to the network. It is a process of its own, since only the home's commands run
// where an engine's or a cluster's ports can be reached. It takes `{ id, method, args }` from its parent.
import * as fs from "node:fs";
import { connect } from "../../dist/lib/client/index.js";
import { databaseOf } from "../../dist/lib/database/session.js";
import { proveReady } from "../../dist/lib/lifecycle/readiness.js";
import { openNetwork } from "../../dist/lib/manifest/store.js";
import { runningNodes } from "../../dist/lib/runtimes/nodes.js";
import { checkHistory } from "./history-checker.mjs";
import { RecordedLoad } from "./recorded-load.mjs";

const ROWS = "SELECT encode(key, 'escape') || '|' || encode(value, 'escape') || '|' || version FROM ns_token";

const network = openNetwork();
const load = new RecordedLoad(connect(network.connection));

/** By SQL, so that the client has no part in it. */
async function stateIn(database) {
  const state = new Map();
  await databaseOf(database)([ROWS], (row) => {
    const [key, value, version] = row.split("|");
    state.set(key, { value, version: Number(version) });
  });
  return state;
}

const METHODS = {
  openAccounts: () => load.openAccounts(),
  start: () => load.start(),
  stop: () => load.stop(),
  burst: (count) => load.burst(count),
  goesOn: (timeoutMs) => load.goesOn(timeoutMs),
  takeLongestGap: () => load.takeLongestGap(),
  takeFailures: () => load.failures.splice(0),
  proveReady: (options) => proveReady(network, network.nodes, options),

  async namesOfStopped() {
    const running = await runningNodes(network.nodes);
    return network.nodes.filter((node) => !running.includes(node)).map(({ name }) => name);
  },

  /** The load must be stopped, and every committer level. */
  async judge(historyFile) {
    fs.writeFileSync(historyFile, load.history.map((event) => `${JSON.stringify(event)}\n`).join(""));
    const complaints = [];
    for (const database of network.nodes.filter(({ role }) => role === "postgres")) {
      const found = checkHistory(load.history, await stateIn(database));
      complaints.push(...found.map((text) => `${database.name}: ${text}`));
    }
    const count = (kind, outcome) =>
      load.history.filter((each) => each.kind === kind && each.outcome === outcome).length;
    return {
      complaints,
      puts: count("put", "committed"),
      transfers: count("transfer", "committed"),
      reads: count("read"),
    };
  },
};

process.on("message", async ({ id, method, args }) => {
  try {
    process.send({ id, value: await METHODS[method](...args) });
  } catch (error) {
    process.send({ id, error: error.message });
  }
});
process.on("disconnect", () => process.exit());
