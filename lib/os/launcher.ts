import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join } from "node:path";
import { shellWord } from "../util/quoting.js";
import { packageFolder, toolsFolder } from "./folders.js";
import { findOnPath } from "./programs/find.js";
import { proxyVariables } from "./proxy.js";

// nvm and Homebrew delete a release of Node when it is upgraded, and what we have started must outlive that.

const OLDEST_NODE = 20;

/** This process's Node while it exists, else the one on PATH. */
export function nodeProgram(): string {
  return existsSync(process.execPath) ? process.execPath : (findOnPath("node") ?? process.execPath);
}

/** Shell words: this Node, the one on PATH, and the releases that a version manager keeps beside this one. */
function nodeCandidates(): string {
  const release = dirname(dirname(process.execPath));
  const others = /^v?\d+\.\d+/.test(basename(release)) ? [`${shellWord(dirname(release))}/*/bin/node`] : [];
  return [shellWord(process.execPath), '"$(command -v node)"', ...others].join(" ");
}

/** A script that runs `fabricx`. Cron and systemd give next to no environment, so it brings its own, with no secret. */
export function launcherScript(home: string, ...args: string[]): string {
  const env = {
    FABRICX_HOME: home,
    FABRICX_TOOLS: toolsFolder(),
    HOME: homedir(),
    PATH: process.env.PATH ?? "/usr/bin:/bin",
    ...proxyVariables(),
  };
  const argv = [join(packageFolder, "bin/fabricx.js"), ...args].map(shellWord).join(" ");
  const exports = Object.entries(env).map(([variable, value]) => `export ${variable}=${shellWord(value)}\n`);
  const complaint = `error: fabricx ${args[0]} did not run: ${process.execPath} is gone, and no other Node ${OLDEST_NODE} or later was found. Put one on this script's PATH.`;
  return `${exports.join("")}for node in ${nodeCandidates()}; do
  if "$node" -e 'process.exit(parseInt(process.versions.node) < ${OLDEST_NODE} ? 1 : 0)' 2>/dev/null; then
    exec "$node" ${argv}
  fi
done
printf '%s\\n' ${shellWord(complaint)} >&2
exit 1
`;
}
