import { readFileSync } from "node:fs";
import { join } from "node:path";
import { FabricXError } from "../../lib/errors.js";
import { connect, type LedgerClient } from "../../lib/ledger/index.js";
import type { LoadReport } from "../../lib/load/tally.js";
import type { Network } from "../../lib/manifest/store.js";
import { ProcessDriver } from "../../lib/nodes/process/driver.js";
import type { NetworkSpec } from "../../lib/plan/args.js";
import { isOrderingRole } from "../../lib/plan/roles.js";
import { progress } from "../output.js";
import { type Benchmark, figureOf, lacksArma, median, onNetwork, type Scratch, secondsOf } from "./harness.js";

const PUTS = 11;
const TRANSACTIONS = 20_000;

/** The defaults of orderer and committer 1.0.4, wherever a profile differs from them. */
const UPSTREAM: NetworkSpec = {
  batching: { timeoutMs: 500, strikeTimeoutMs: 10_000 },
  // Upstream complains of a leader after 30 s with work waiting, and 60 s without. This gives 28 s and 40 s.
  consensus: { proposalIntervalMs: 500, leaderTimeoutMs: 40_000 },
  settings: {
    router: { Router: { NumberOfConnectionsPerBatcher: 10 } },
    batcher: { Batcher: { MemPoolMaxSize: 1_000_000 } },
    assembler: { Assembler: { PrefetchBufferMemoryBytes: 2 ** 30 } },
    sidecar: { orderer: { "suspicion-grace-period-per-block": "1s" } },
    verifier: { "batch-time-cutoff": "500ms" },
    query: { "max-batch-wait": "100ms", "view-aggregation-window": "100ms" },
  },
};

/** The newest view that a consenter has logged, and its leader. */
function viewOf({ folder, nodes }: Network): { view: number; leader: number } {
  const logs = nodes.flatMap(({ role, name }) =>
    role === "consenter" ? [readFileSync(join(folder, "nodes", name, "node.log"), "utf8")] : [],
  );
  const views = [...logs.join("").matchAll(/current view: (\d+), current leader: (\d+)/g)];
  const [newest] = views
    .map(([, view, leader]) => ({ view: +view!, leader: +leader! }))
    .sort((a, b) => b.view - a.view);
  if (!newest) throw new FabricXError("No consenter has logged its view.");
  return newest;
}

async function putSeconds(client: LedgerClient): Promise<number> {
  const times: number[] = [];
  while (times.length < PUTS) times.push(await secondsOf(() => client.put("token", `key-${times.length}`, "")));
  return median(times);
}

/** The one committer is party 1's, so of the leader's party only the ordering nodes die. */
function failoverSeconds(network: Network, client: LedgerClient): Promise<number> {
  const { leader } = viewOf(network);
  for (const node of network.nodes.filter(({ partyId, role }) => partyId === leader && isOrderingRole(role))) {
    process.kill(new ProcessDriver(node, join(network.folder, "nodes", node.name)).liveProcess()!.pid, "SIGKILL");
  }
  return secondsOf(() => client.put("token", "after", "", { timeoutMs: 180_000 }));
}

async function measure(network: Network, scratch: Scratch) {
  const client = connect(network.connection);
  try {
    const put = await putSeconds(client);
    const before = viewOf(network).view;
    const load = JSON.parse(await scratch.fabricx("load", "token", `--count=${TRANSACTIONS}`, "--json")) as LoadReport;
    const leaderChanges = viewOf(network).view - before;
    return { put, rate: load.committedPerSecond, leaderChanges, failover: await failoverSeconds(network, client) };
  } finally {
    client.close();
  }
}

async function under(name: string, args: NetworkSpec) {
  const found = await onNetwork({ ...args, runtime: { kind: "process", restartAfterCrash: false } }, measure);
  progress(
    `  ${name}: ${JSON.stringify(found, (_, value: unknown) => (typeof value === "number" ? +value.toFixed(3) : value))}`,
  );
  return found;
}

export const benchmark: Benchmark = {
  lacks: lacksArma,
  async run(rounds) {
    const runs = [];
    while (runs.length < rounds) {
      const upstream = await under("upstream", UPSTREAM);
      runs.push({
        upstream,
        laptop: await under("laptop", {}),
        fast: await under("throughput", { profile: "throughput" }),
      });
    }
    const changes = runs.reduce((sum, { laptop, fast }) => sum + laptop.leaderChanges + fast.leaderChanges, 0);
    return [
      figureOf(
        "one put, laptop against upstream",
        "s",
        { atMost: 1 / 4 },
        runs.map(({ laptop, upstream }) => [laptop.put, upstream.put]),
      ),
      figureOf(
        "committed, throughput against upstream",
        "/s",
        { atLeast: 1 },
        runs.map(({ fast, upstream }) => [fast.rate, upstream.rate]),
      ),
      figureOf(
        "a new leader, laptop against upstream",
        "s",
        { atMost: 1 / 3 },
        runs.map(({ laptop, upstream }) => [laptop.failover, upstream.failover]),
      ),
      {
        work: "leader changes under full load",
        ours: String(changes),
        baseline: "",
        ratio: changes,
        target: { atMost: 0 },
      },
    ];
  },
};
