import { randomInt } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { pollUntil } from "../../../dist/lib/util/wait.js";

const ROOT = "/sys/fs/cgroup";

/** The one hierarchy of cgroup v2, or each of those of v1. */
function hierarchies() {
  const isHierarchy = (folder) => fs.existsSync(join(folder, "cgroup.procs"));
  if (isHierarchy(ROOT)) return [ROOT];
  const folders = fs.readdirSync(ROOT).map((name) => fs.realpathSync(join(ROOT, name)));
  return [...new Set(folders)].filter(isHierarchy);
}

export function canMakeCgroups() {
  try {
    for (const folder of hierarchies()) fs.accessSync(folder, fs.constants.W_OK);
    return hierarchies().length > 0;
  } catch {
    return false;
  }
}

function removeTree(folder) {
  if (!fs.existsSync(folder)) return;
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) removeTree(join(folder, entry.name));
  }
  fs.rmdirSync(folder);
}

/** The cgroup under which all pods run. */
export class Cgroup {
  path = `/fabricx-test-${randomInt(1e9)}`;

  constructor() {
    for (const folder of hierarchies()) fs.mkdirSync(join(folder, this.path));
  }

  /** The ids, on this machine, of the processes in the pod with this uid. */
  processesOfPod(uid) {
    const folder = join(hierarchies()[0], this.path);
    return fs
      .readdirSync(folder, { recursive: true })
      .filter((path) => path.includes(`pod${uid}/`) && path.endsWith("/cgroup.procs"))
      .flatMap((path) => fs.readFileSync(join(folder, path), "utf8").split("\n").filter(Boolean).map(Number));
  }

  /** Waits for its processes to be gone, as only an empty one can be removed. */
  async remove() {
    const removed = () => {
      try {
        for (const folder of hierarchies()) removeTree(join(folder, this.path));
        return true;
      } catch (error) {
        if (error.code !== "EBUSY") throw error;
        return false;
      }
    };
    if (!(await pollUntil(removed, 60_000, 100))) throw new Error(`The cgroup ${this.path} still has processes.`);
  }
}
