import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { formatTable } from "../../dist/lib/util/text.js";
import { engineLacks } from "../support/docker/engine.mjs";
import { providePlugin } from "../support/docker/plugin.mjs";
import { stopProcessesOf } from "../support/home.mjs";
import { clusterLacks, clusterPrograms } from "../support/kubernetes.mjs";
import { canMakeMachines } from "../support/machine.mjs";
import { getPrograms } from "../support/programs.mjs";
import { ordering } from "../support/requirements.mjs";
import { Arena } from "./arena.mjs";
import { KINDS } from "./kinds.mjs";
import { PLATFORMS } from "./platforms.mjs";

// npm run faults -- [--runtime KIND] [--count N] [--seed TEXT] [--kind NAME]...
// The seed fixes the faults, their order, their victims and their delays. It exits 1 at the first check that fails.

/** For a fault of one party. */
const TARGET_GAP_MS = 15_000;

const { values } = parseArgs({
  options: {
    runtime: { type: "string", default: "process" },
    count: { type: "string", default: "100" },
    seed: { type: "string", default: "1" },
    kind: { type: "string", multiple: true },
    outside: { type: "string" },
  },
});
const unknown = values.kind?.find((name) => !Object.hasOwn(KINDS, name));
if (unknown !== undefined || !/^[1-9]\d{0,2}$/.test(values.count)) {
  console.error(`--count takes 1 to 999, and --kind one of: ${Object.keys(KINDS).join("; ")}.`);
  process.exit(1);
}

const { runtime } = values;
if (!Object.hasOwn(PLATFORMS, runtime)) {
  console.error(`--runtime takes one of: ${Object.keys(PLATFORMS).join(", ")}.`);
  process.exit(1);
}

/** Gets the programs, and says what this machine still lacks. */
async function prepare() {
  await getPrograms(["pulumi", "committer", "mock", "postgres", "restic"], console.error);
  if (runtime === "process") return undefined;
  if (ordering !== "arma") return "arma on PATH";
  if (runtime === "docker") return engineLacks() ?? ((await providePlugin()) ? undefined : "pulumi-resource-docker");
  if (clusterLacks()) return clusterLacks();
  await getPrograms([...clusterPrograms(), "pulumi-resource-kubernetes"], console.error);
  return undefined;
}

const ownNamespace = () => readlinkSync("/proc/self/ns/mnt");
// Disks are mounted only in a namespace that this run made.
const isIsolated = values.outside !== undefined && values.outside !== ownNamespace();
const lacking = isIsolated ? undefined : await prepare();
if (lacking) {
  console.error(`A run on ${runtime} needs ${lacking}. See docs/testing.md.`);
  process.exit(1);
}
if (runtime === "process" && !isIsolated && ordering === "arma" && canMakeMachines()) {
  const again = [process.execPath, ...process.argv.slice(1), "--outside", ownNamespace()];
  process.exit(spawnSync("unshare", ["--mount", ...again], { stdio: "inherit" }).status ?? 1);
}

function diceOf(seed) {
  let throws = 0;
  const next = () => createHash("sha256").update(`${seed}/${throws++}`).digest().readUInt32BE() / 2 ** 32;
  const between = (least, most) => least + Math.floor(next() * (most - least + 1));
  return { next, between, pick: (list) => list[between(0, list.length - 1)] };
}

/** Shuffled decks of the kinds in their shares. Named kinds take turns instead. */
function schedule(names, count) {
  const { next } = diceOf(values.seed);
  const deck = values.kind ?? names.flatMap((name) => Array(KINDS[name].share).fill(name));
  const shuffled = () =>
    deck
      .map((name) => [next(), name])
      .sort(([a], [b]) => a - b)
      .map(([, name]) => name);
  return Array.from({ length: Math.ceil(count / deck.length) }, () => values.kind ?? shuffled())
    .flat()
    .slice(0, count);
}

function tableOf(results) {
  const seconds = (list, key) => {
    const sorted = list.map((each) => each[key] / 1000).sort((a, b) => a - b);
    return `${sorted[Math.floor(sorted.length / 2)].toFixed(1)} / ${sorted.at(-1).toFixed(1)}`;
  };
  const rows = Object.keys(KINDS).flatMap((kind) => {
    const own = results.filter((each) => each.kind === kind);
    return own.length === 0 ? [] : [[kind, own.length, seconds(own, "gapMs"), seconds(own, "levelMs")]];
  });
  return formatTable(["FAULT", "PASSED", "NO COMMIT, S (MEDIAN / MOST)", "UNTIL LEVEL, S"], rows);
}

const canDo = ({ needs }) => needs === undefined || (ordering === "arma" && (needs === "arma" || isIsolated));
const ofRuntime = Object.keys(KINDS).filter((name) => KINDS[name].on?.includes(runtime) ?? true);
const possible = ofRuntime.filter((name) => canDo(KINDS[name]));
const left = ofRuntime.filter((name) => !possible.includes(name));
if (left.length > 0) console.log(`Left out, for want of arma or root: ${left.join("; ")}.`);
const impossible = values.kind?.find((name) => !possible.includes(name));
if (impossible) {
  console.error(`"${impossible}" cannot be done on ${runtime} here.`);
  process.exit(1);
}

const arena = new Arena(runtime);
const results = [];
let current = "setting up";
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  // Nobody else can stop nodes whose records are on a disk of this run's namespace.
  process.on(signal, () =>
    Promise.allSettled([stopProcessesOf(arena.home.path), arena.platform.close()]).then(() => process.exit(1)),
  );
}
try {
  await arena.open(ordering, { sharesDisk: values.kind?.some((name) => KINDS[name].sharesDisk) });
  for (const [index, kind] of schedule(possible, Number(values.count)).entries()) {
    current = `${index + 1}. ${kind}`;
    await arena.observer.call("takeLongestGap");
    const startedAt = Date.now();
    current += ` ${await KINDS[kind].strike(arena, diceOf(`${values.seed}/${index}`))}`;
    await arena.awaitRecovery();
    const result = { kind, levelMs: Date.now() - startedAt, gapMs: await arena.observer.call("takeLongestGap") };
    await arena.assertSound();
    results.push(result);
    console.log(`${current}: ${result.gapMs} ms with no commit, level after ${result.levelMs} ms`);
    if (result.gapMs > TARGET_GAP_MS && !KINDS[kind].hitsAllParties) {
      const folder = mkdtempSync(join(tmpdir(), "fabricx-slow-fault-"));
      await arena.saveLogs(folder);
      console.log(`That is over ${TARGET_GAP_MS / 1000} s. The nodes' logs are kept in ${folder}.`);
    }
  }
  current = "the last audit";
  const { puts, transfers, reads } = await arena.judge();
  const { counts } = JSON.parse((await arena.home.try("status", "--json")).stdout).healing;
  console.log(`\n${tableOf(results)}\n`);
  for (const { node, fault, count } of counts.filter(({ fault }) => fault !== "crash"))
    console.log(`Healed: ${count} x ${fault}${node ? ` of ${node}` : ""}`);
  console.log(
    `${results.length} faults on ${ordering}: ${puts} writes, ${transfers} transfers and ${reads} reads, all consistent.`,
  );
  await arena.close();
  process.exit(0);
} catch (error) {
  console.log(`FAILED, ${current}: ${error.message}\n${(await arena.home.try("status")).stdout}`);
  console.log(`The nodes' logs are kept in ${arena.home.root}.`);
  await arena.close({ keepFiles: true });
  process.exit(1);
}
