import { serveExplorer } from "../../lib/explorer/server.js";
import type { Network } from "../../lib/model/network.js";
import { FabricXError } from "../../lib/util/errors.js";
import { pollUntil } from "../../lib/util/wait.js";
import { progress } from "../../scripts/output.js";
import { type Benchmark, figureOf, lacksArma, median, onNetwork, type Scratch, secondsOf } from "./harness.js";

const SMALL = 20_000;
const LARGE = 10 * SMALL;
const INDEX_TIMEOUT_MS = 600_000;
/** The same work takes up to this much longer from one minute to the next. */
const NOISE = 1.25;
const PAGES = ["/", "/blocks", "/transactions", "/keys?namespace=token", "/key?namespace=token&key=alice"];

async function readPage(url: URL): Promise<string> {
  const response = await fetch(url);
  if (!response.ok) throw new FabricXError(`${url.pathname} answered ${response.status}.`);
  return response.text();
}

/** The median seconds of each piece of work, on the ledger as it is. */
async function measure(network: Network, scratch: Scratch, stack: string, rounds: number) {
  const { url, close } = await serveExplorer(network.manifest.name, () => network, 0);
  const works = {
    status: () => scratch.fabricx("status"),
    get: () => scratch.fabricx("get", "token", "alice"),
    "up with no change": () => scratch.fabricx("up", stack, "--yes"),
    "five pages of the explorer": async () => {
      for (const page of PAGES) await readPage(new URL(page, url));
    },
  };
  const seconds = new Map<string, number>();
  try {
    const isIndexed = async () => !/<progress|may be out of date/.test(await readPage(new URL("/transactions", url)));
    if (!(await pollUntil(isIndexed, INDEX_TIMEOUT_MS, 500))) throw new FabricXError("The index did not catch up.");
    for (const [name, work] of Object.entries(works)) {
      await work();
      const times: number[] = [];
      while (times.length < rounds) times.push(await secondsOf(work));
      seconds.set(name, median(times));
    }
  } finally {
    close();
  }
  return seconds;
}

export const benchmark: Benchmark = {
  lacks: lacksArma,
  run: (rounds) =>
    onNetwork({ profile: "throughput" }, async (network, scratch, stack) => {
      await scratch.fabricx("put", "token", "alice", "1");
      await scratch.fabricx("load", "token", `--count=${SMALL}`);
      const small = await measure(network, scratch, stack, rounds);
      progress(`  Growing the ledger to ${LARGE} transactions`);
      await scratch.fabricx("load", "token", `--count=${LARGE - SMALL}`);
      const large = await measure(network, scratch, stack, rounds);
      return [...large].map(([name, seconds]) =>
        figureOf(`${name}, at ten times the ledger`, "s", { atMost: NOISE }, [[seconds, small.get(name)!]]),
      );
    }),
};
