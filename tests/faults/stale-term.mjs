import { readFileSync } from "node:fs";
import { join } from "node:path";

const TERMS = /(\d{4}-\d\d-\d\d [\d:.]{12}) UTC.*(?:primary id: \d+, term: (\d+)|Created complaint with term 0 )/g;

/** Whether a batcher has since then complained under term 0 while it worked in a later term. Consenters ignore that. */
export function madeStaleComplaint({ nodes }, since) {
  return nodes
    .filter(({ role }) => role === "batcher")
    .some(({ location }) => {
      let term = "0";
      for (const [, time, entered] of readFileSync(join(location.folder, "node.log"), "utf8").matchAll(TERMS)) {
        if (entered) term = entered;
        else if (term !== "0" && Date.parse(`${time}Z`) >= since) return true;
      }
      return false;
    });
}
