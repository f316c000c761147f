import { join } from "node:path";
import { PASSWORD } from "../support/backup.mjs";
import { freeBasePort } from "../support/home.mjs";
import { needs, needsNetwork } from "../support/requirements.mjs";

/** Four Arma parties with a backup repository and no supervisor, whose batchers soon give up on a primary. Gives the stack. */
export async function upWithQuickFailover(context, home) {
  await needsNetwork(context, "arma");
  await needs(context, "restic");
  const runtime = { kind: "process", restartAfterCrash: false };
  const args = { runtime, parties: 4, committers: 1, batching: { strikeTimeoutMs: 1000 } };
  const backup = { "fabric-x:backup": { repository: join(home.root, "repository"), password: PASSWORD } };
  const stack = home.stack("demo", { ...args, namespaces: { token: {} }, basePort: await freeBasePort() }, backup);
  await home.up(stack);
  return stack;
}
