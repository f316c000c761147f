import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { readShippingReport } from "../../lib/backup/continuous/report.js";
import type { RestoreResult } from "../../lib/backup/restore/types.js";
import { connect } from "../../lib/client/index.js";
import { followLedger } from "../../lib/load/follow.js";
import type { LoadReport } from "../../lib/load/tally.js";
import { openNetwork } from "../../lib/manifest/store.js";
import { homeFolder, networkFolder } from "../../lib/os/folders.js";
import { installPrograms } from "../../lib/os/programs/install.js";
import { FabricXError } from "../../lib/util/errors.js";
import { pollUntil, sleep } from "../../lib/util/wait.js";
import { progress } from "../../scripts/output.js";
import { type Benchmark, type Figure, figureOf, lacksArma, median, Scratch } from "./harness.js";

const SMALL_LEDGER = 10_000;
const FULL_LOAD = 15_000;
const HALF_LOAD_SECONDS = 20;
const GAP_LIMIT_MS = 100;
/** Long enough for a shipper that has just started to have read all that it missed. */
const SETTLE_MS = 6000;
/** Linux counts a process's time in hundredths of a second. */
const TICKS_PER_SECOND = 100;

const json = async <T>(output: Promise<string>) => JSON.parse(await output) as T;

async function ledgerHeight(): Promise<number> {
  const client = connect();
  return client.height().finally(() => client.close());
}

async function untilShipped(): Promise<void> {
  const height = await ledgerHeight();
  const job = { home: homeFolder(), network: "bench", name: "default" };
  const isLevel = () => readShippingReport(job).repositories.some(({ window }) => window?.to.height === height);
  if (!(await pollUntil(isLevel, 180_000, 200))) throw new FabricXError("The shipper did not catch up.");
}

function load(scratch: Scratch, count: number, ...more: string[]): Promise<LoadReport> {
  return json(scratch.fabricx("load", "token", "--count", String(count), ...more, "--json"));
}

/** The CPU seconds so far of the shipper with the restic runs that it has ended, and of the whole machine. */
function cpuSeconds(): { shipper: number; machine: number } {
  const record = readFileSync(join(networkFolder("bench"), "nodes/shipper/process.json"), "utf8");
  const stat = readFileSync(`/proc/${(JSON.parse(record) as { pid: number }).pid}/stat`, "utf8");
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  const ownAndChildren = fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0);
  const busyMs = cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys + times.irq, 0);
  return { shipper: ownAndChildren / TICKS_PER_SECOND, machine: busyMs / 1000 };
}

/** The longest wait between two blocks, at a steady rate. */
async function longestGapMs(scratch: Scratch, rate: number): Promise<number> {
  const { connection } = openNetwork();
  const times = new Map<number, number>();
  const note = (_id: string, _status: string, block: number) => times.has(block) || times.set(block, performance.now());
  const done = new AbortController();
  const sidecars = connection.committers.map(({ sidecar }) => sidecar);
  const following = followLedger(connection, sidecars, await ledgerHeight(), note, done.signal);
  await load(scratch, rate * HALF_LOAD_SECONDS, "--rate", String(rate)).finally(() => done.abort());
  await following;
  const seen = [...times.values()];
  return Math.max(...seen.slice(1).map((time, index) => time - seen[index]!));
}

/** Each pair is on one ledger, with the shipper running and stopped. The two take turns to go first, as the ledger grows. */
async function withAndWithout(
  scratch: Scratch,
  rounds: number,
  measure: (isShipping: boolean) => Promise<number>,
): Promise<number[][]> {
  const one = async (isShipping: boolean) => {
    await scratch.fabricx(isShipping ? "start" : "stop", "shipper");
    await (isShipping ? untilShipped() : sleep(SETTLE_MS));
    const value = await measure(isShipping);
    progress(`  ${isShipping ? "with" : "without"} the shipper: ${Math.round(value)}`);
    return value;
  };
  const pairs: number[][] = [];
  while (pairs.length < rounds) {
    pairs.push(
      pairs.length % 2 === 0 ? [await one(true), await one(false)] : [await one(false), await one(true)].reverse(),
    );
  }
  await scratch.fabricx("start", "shipper");
  return pairs;
}

/** A backup, and then a tenth of the small ledger that only the shipper has. */
async function restoreSeconds(scratch: Scratch): Promise<number> {
  await scratch.fabricx("backup");
  await load(scratch, SMALL_LEDGER / 10);
  await untilShipped();
  return (await json<RestoreResult>(scratch.fabricx("restore", "--yes", "--json"))).seconds;
}

async function measure(scratch: Scratch, rounds: number): Promise<Figure[]> {
  await load(scratch, 0.9 * SMALL_LEDGER);
  const small = await restoreSeconds(scratch);
  let written = SMALL_LEDGER;
  const cpuUses: number[][] = [];
  const fullLoad = async (isShipping: boolean) => {
    const before = isShipping ? cpuSeconds() : undefined;
    const { committed, committedPerSecond } = await load(scratch, FULL_LOAD);
    if (before) {
      const after = cpuSeconds();
      cpuUses.push([after.shipper - before.shipper, after.machine - before.machine]);
    }
    written += committed;
    return committedPerSecond;
  };
  const rates = await withAndWithout(scratch, rounds, fullLoad);
  const target = 10 * SMALL_LEDGER - SMALL_LEDGER / 10;
  if (written < target) await load(scratch, target - written);
  const size = Math.max(written, target) + SMALL_LEDGER / 10;
  const large = await restoreSeconds(scratch);
  const half = Math.round(median(rates.map((pair) => pair[1]!)) / 2);
  const gaps = await withAndWithout(scratch, rounds, () => longestGapMs(scratch, half));
  const gapMs = (side: number) => Math.round(median(gaps.map((pair) => pair[side]!)));
  return [
    figureOf("committed at full load, with the shipper and without", "a second", { atLeast: 0.95 }, rates),
    // Two runs of the same load differ by more than the shipper costs. This figure is steady.
    figureOf("CPU time at full load, of the shipper and of the machine", "s", { atMost: 0.05 }, cpuUses),
    {
      work: `longest gap between blocks at ${half} a second, beyond that without the shipper`,
      ours: `${gapMs(0)} ms`,
      baseline: `${gapMs(1)} ms, and ${GAP_LIMIT_MS} ms allowed`,
      ratio: median(gaps.map(([ours, baseline]) => ours! - baseline!)) / GAP_LIMIT_MS,
      target: { atMost: 1 },
    },
    figureOf(`restore of ${size} transactions, and of ${SMALL_LEDGER}`, "s", { atMost: size / SMALL_LEDGER }, [
      [large, small],
    ]),
  ];
}

export const benchmark: Benchmark = {
  lacks: () => (process.platform === "linux" ? lacksArma() : "Linux"),
  async run(rounds) {
    await installPrograms(["restic"], progress);
    const scratch = new Scratch();
    const network = { runtime: "process", committers: 1, profile: "throughput", basePort: 13_000 };
    const backup = { repository: join(scratch.folder, "repository"), password: randomBytes(16).toString("hex") };
    const stack = scratch.stack("bench", {
      "fabric-x:network": { ...network, namespaces: { token: {} } },
      "fabric-x:backup": { ...backup, continuous: true },
    });
    try {
      await scratch.fabricx("up", stack, "--yes");
      return await measure(scratch, rounds);
    } finally {
      await scratch.fabricx("destroy", stack, "--yes");
      scratch.remove();
    }
  },
};
