import { randomBytes, randomInt } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { FabricXError } from "../util/errors.js";
import { sleep } from "../util/wait.js";
import { listIfPresent, readIfPresent, toJson, writePrivateFile } from "./files.js";
import { identify, isAlive, type ProcessIdentity } from "./process-identity.js";

const FORMAT = 1;

interface Claim extends ProcessIdentity {
  readonly format: number;
  readonly task: string;
  readonly since: string;
}

export class BusyError extends FabricXError {
  override name = "BusyError";
}

function liveClaim(path: string): Claim | undefined {
  try {
    const claim = JSON.parse(readIfPresent(path)?.toString() ?? "") as Claim;
    if (isAlive(claim)) return claim;
  } catch {
    // Claims appear whole, so this one is gone or is not a claim.
  }
  rmSync(path, { force: true });
  return undefined;
}

export function isLocked(folder: string): boolean {
  return listIfPresent(folder).some((name) => name.endsWith(".json") && liveClaim(join(folder, name)));
}

/**
 * Lets one process of this machine work at a time. Each leaves a claim of its own and then looks for others, so
 * clearing a dead one's claim can never remove a live one's.
 */
export async function withLock<T>(folder: string, task: string, work: () => Promise<T>, waitMs = 300): Promise<T> {
  const own = `${randomBytes(8).toString("hex")}.json`;
  const deadline = performance.now() + waitMs;
  for (;;) {
    const claim = { format: FORMAT, ...identify(process.pid), task, since: new Date().toISOString() };
    writePrivateFile(join(folder, own), toJson(claim));
    let other: Claim | undefined;
    try {
      const others = listIfPresent(folder).filter((name) => name !== own && name.endsWith(".json"));
      [other] = others.flatMap((name) => liveClaim(join(folder, name)) ?? []);
      if (!other) return await work();
    } finally {
      rmSync(join(folder, own), { force: true });
    }
    if (performance.now() > deadline) {
      throw new BusyError(
        `A ${other.task} has been running since ${other.since} (pid ${other.pid}). Wait for it to end.`,
      );
    }
    await sleep(randomInt(10, 100));
  }
}
