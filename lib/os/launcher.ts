import { homedir } from "node:os";
import { join } from "node:path";
import { shellWord } from "../util/quoting.js";
import { packageFolder, toolsFolder } from "./folders.js";
import { proxyVariables } from "./proxy.js";

/** A script that runs `fabricx`. Cron and systemd give next to no environment, so it brings its own, with no secret. */
export function launcherScript(home: string, ...args: string[]): string {
  const env = {
    FABRICX_HOME: home,
    FABRICX_TOOLS: toolsFolder(),
    HOME: homedir(),
    PATH: process.env.PATH ?? "/usr/bin:/bin",
    ...proxyVariables(),
  };
  const argv = [process.execPath, join(packageFolder, "bin/fabricx.js"), ...args];
  const exports = Object.entries(env).map(([variable, value]) => `export ${variable}=${shellWord(value)}\n`);
  return `${exports.join("")}exec ${argv.map(shellWord).join(" ")}\n`;
}
