import { join } from "node:path";
import { PASSWORD } from "../support/backup.mjs";
import { freeBasePort } from "../support/home.mjs";
import { needs, needsNetwork } from "../support/requirements.mjs";

/** Four Arma parties with a backup repository, whose batchers soon give up on a primary. */
export async function upWithQuickFailover(context, home) {
  await needsNetwork(context, "arma");
  await needs(context, "restic");
  const args = { runtime: "process", parties: 4, committers: 1, batching: { strikeTimeoutMs: 1000 } };
  const backup = { "fabric-x:backup": { repository: join(home.root, "repository"), password: PASSWORD } };
  await home.up(home.stack("demo", { ...args, namespaces: { token: {} }, basePort: await freeBasePort() }, backup));
}
