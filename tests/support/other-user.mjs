import * as fs from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { packageFolder } from "../../dist/lib/os/folders.js";
import { requireProgram } from "../../dist/lib/os/programs/find.js";

export const NOBODY = 65_534;

/** The folder nearest to the root that keeps other users from this path. */
function closedFolderOf(path) {
  const parent = dirname(path);
  if (parent === path) return undefined;
  return closedFolderOf(parent) ?? (fs.statSync(parent).mode & 0o001 ? undefined : parent);
}

/**
 * Has a home's commands run as a user with no rights. The checkout and the programs may be under root's home, so each
 * command gets a mount namespace in which the closed folders hold only those. It takes root.
 */
export function runAsNobody(home, programs) {
  const folders = programs.map((name) => dirname(fs.realpathSync(requireProgram(name))));
  const needed = [...new Set([packageFolder, dirname(process.execPath), ...folders])];
  const views = join(home.root, "views");
  const mounts = [];
  for (const folder of needed.filter(closedFolderOf)) {
    fs.mkdirSync(join(views, folder), { recursive: true });
    mounts.push(folder, join(views, folder));
  }
  for (const closed of new Set(needed.flatMap((folder) => closedFolderOf(folder) ?? []))) {
    mounts.push(join(views, closed), closed);
  }
  const script = 'while [ "$1" != -- ]; do mount --rbind "$1" "$2" || exit; shift 2; done; shift; exec "$@"';
  const asNobody = ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups", "--no-new-privs"];
  fs.chownSync(home.root, NOBODY, NOBODY);
  home.prefix = ["unshare", "--mount", "sh", "-c", script, "sh", ...mounts, "--", ...asNobody];
  Object.assign(home.env, {
    HOME: home.root,
    USER: "nobody",
    FABRICX_TOOLS: join(home.root, "tools"),
    PATH: [...folders, home.env.PATH].join(delimiter),
  });
}
