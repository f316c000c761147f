import { readFileSync } from "node:fs";
import { join } from "node:path";

const IGNORED = /(\d{4}-\d\d-\d\d [\d:.]{12}) UTC.* Got complaint for shard \d+ in term 0 but it was not found/g;

/** Whether a consenter has since then ignored a complaint that a restarted batcher made under term 0. */
export function ignoredStaleComplaint({ nodes }, since) {
  return nodes
    .filter(({ role }) => role === "consenter")
    .flatMap(({ location }) => [...readFileSync(join(location.folder, "node.log"), "utf8").matchAll(IGNORED)])
    .some(([, time]) => Date.parse(`${time}Z`) >= since);
}
