import assert from "node:assert/strict";
import { randomInt } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { isAlive } from "../../dist/lib/os/process-identity.js";
import { pollUntil, sleep } from "../../dist/lib/util/wait.js";

const CLIENT = fileURLToPath(new URL("continuous-client.mjs", import.meta.url));

export const LOSSES = Number(process.env.FABRICX_BACKUP_ROUNDS ?? 1);

function childrenOf(pid) {
  const lists = fs
    .readdirSync(`/proc/${pid}/task`)
    .map((id) => fs.readFileSync(`/proc/${pid}/task/${id}/children`, "utf8"));
  return lists.join(" ").split(" ").filter(Boolean).map(Number);
}

/** Ends a home's supervisor, and its shipper with the restic that it runs, as a power cut would. */
export function cutShipper(home, network) {
  const recorded = (path) => JSON.parse(fs.readFileSync(join(home.path, "networks", network, path), "utf8"));
  const [supervisor, shipper] = ["supervisor.json", "nodes/shipper/process.json"].map(recorded);
  assert.ok(isAlive(supervisor) && isAlive(shipper));
  process.kill(supervisor.pid, "SIGKILL");
  process.kill(shipper.pid, "SIGSTOP");
  for (const pid of [...childrenOf(shipper.pid), shipper.pid]) process.kill(pid, "SIGKILL");
}

/** Half of what the network commits in a second at full load. */
export async function halfOfHighestRate(home, count) {
  return Math.round((await home.run("load", "token", "--count", count)).committedPerSecond / 2);
}

/** Waits until the repository has every block. */
export async function untilShipped(home, timeoutMs = 120_000) {
  let last;
  const isLevel = async () => {
    last = JSON.parse((await home.try("freshness", "--json")).stdout);
    return last.fresh && last.lagBlocks === 0;
  };
  assert.ok(await pollUntil(isLevel, timeoutMs, 500), JSON.stringify(last));
  return last;
}

/** Runs a load, and calls `cut` at a random moment. Gives that moment, and what was acknowledged before it. */
export async function loadUntil(home, rate, cut) {
  const load = home.spawn([process.execPath, CLIENT, "write", String(rate)]);
  assert.ok(await pollUntil(() => load.output.stdout !== "", 90_000), load.output.stderr);
  await sleep(randomInt(8000, 16_000));
  await cut();
  const lostAt = Date.now();
  load.child.kill("SIGKILL");
  const lines = (await load.done).stdout.split("\n").slice(0, -1);
  return { lostAt, acknowledged: lines.map((line) => JSON.parse(line)).filter(({ at }) => at <= lostAt) };
}

/** Restores into an empty home, and checks that the ledger has all up to one block and nothing after it. */
export async function assertComesBack(home, repository, { lostAt, acknowledged }) {
  const restored = await home.run("restore", "--repository", repository, "--yes");
  assert.ok(restored.history, "shipped blocks continued the backup");
  const { code, stdout, stderr } = await home.spawn([process.execPath, CLIENT, "check"], {
    input: JSON.stringify(acknowledged),
  }).done;
  assert.equal(code, 0, stderr);
  const isKept = ({ block }) => block < restored.height;
  assert.deepEqual(
    JSON.parse(stdout),
    acknowledged.map((each) => (isKept(each) ? { status: each.status, block: each.block } : null)),
  );
  const lost = acknowledged.filter((each) => !isKept(each));
  assert.ok(lost.length < acknowledged.length, "some of the load was shipped");
  assert.deepEqual((await home.run("verify", "--state")).findings, []);
  assert.equal((await home.run("put", "token", "after", lostAt)).status, "COMMITTED");
  const seconds = (from, to) => ((to - from) / 1000).toFixed(1);
  const rate = Math.round(acknowledged.length / seconds(acknowledged[0].at, lostAt));
  const loss = `lost ${seconds(lost[0]?.at ?? lostAt, lostAt)} s, ${lost.length} of ${acknowledged.length} at ${rate} a second`;
  console.log(`      ${loss}; restored in ${restored.seconds} s`);
  return restored;
}
