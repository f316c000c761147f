import * as fs from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { entryPointOf, type NodeCommand, type NodeProgram } from "../../node-config/command.js";
import type { Account } from "../../os/files.js";
import { isOpenToAll, sharedFolder, toolsFolder } from "../../os/folders.js";
import { nodeProgram } from "../../os/launcher.js";
import { proxyVariables } from "../../os/proxy.js";
import { digestOf } from "../../util/digest.js";
import { FabricXError } from "../../util/errors.js";

const SYSTEM_PATH = "/usr/bin:/bin";
const NOBODY = 65_534;

/** The account to switch to. Only Postgres needs one, because it refuses to run as root. */
export function accountFor(program: NodeProgram): Account | undefined {
  if (program !== "postgres" || process.getuid?.() !== 0) return undefined;
  const [, uid, gid] = /^postgres:[^:]*:(\d+):(\d+):/m.exec(fs.readFileSync("/etc/passwd", "utf8")) ?? [];
  return { uid: Number(uid ?? NOBODY), gid: Number(gid ?? NOBODY) };
}

/** A Postgres under root's home is out of the other account's reach, so it runs from a copy. */
function reachableCopy(binFolder: string): string {
  if (isOpenToAll(binFolder)) return binFolder;
  const copy = join(sharedFolder(), `fabricx-postgres-${digestOf(binFolder)}`);
  if (!fs.existsSync(copy)) {
    const draft = fs.mkdtempSync(`${copy}.`);
    fs.cpSync(dirname(binFolder), draft, { recursive: true, verbatimSymlinks: true });
    fs.chmodSync(draft, 0o755);
    fs.renameSync(draft, copy);
  }
  if (fs.lstatSync(copy).uid !== 0) throw new FabricXError(`${copy} belongs to another user. Remove it and try again.`);
  return join(copy, basename(binFolder));
}

/** Our own long-lived processes find programs, engines and clusters as the command does, and get no secret. */
export function ownEnvironment(networkFolder: string): Record<string, string> {
  const kept = ["PATH", "HOME", "KUBECONFIG", "SSH_AUTH_SOCK"].flatMap((name) =>
    process.env[name] ? [[name, process.env[name]]] : [],
  );
  const folders = { FABRICX_HOME: resolve(networkFolder, "../.."), FABRICX_TOOLS: toolsFolder() };
  return { ...(Object.fromEntries(kept) as Record<string, string>), ...proxyVariables(), ...folders };
}

/** Nodes get none of the caller's environment, which holds secrets and could override their config. */
export function launchArguments(
  command: NodeCommand,
  path: string,
  nodeFolder: string,
): { argv: string[]; env: Record<string, string>; account?: Account } {
  const { program, args, env } = command;
  if (program === "fabricx")
    return {
      argv: [nodeProgram(), path, ...args],
      env: { ...ownEnvironment(resolve(nodeFolder, "../..")), ...env },
    };
  if (program === "grafana") {
    return { argv: ["/bin/sh", ...args], env: { PATH: `${dirname(fs.realpathSync(path))}:${SYSTEM_PATH}`, ...env } };
  }
  if (program !== "postgres")
    return { argv: [...entryPointOf(command, path), ...args], env: { PATH: SYSTEM_PATH, ...env } };
  const account = accountFor(command.program);
  const binFolder = account ? reachableCopy(dirname(path)) : dirname(path);
  return {
    argv: ["/bin/sh", ...command.args],
    env: {
      PATH: `${binFolder}:${SYSTEM_PATH}`,
      LC_ALL: "C",
      // The account may not pass through root's home, so it reaches its folder by an open descriptor.
      ...(account && process.platform === "linux" && { NODE_FOLDER: "/proc/self/fd/3" }),
    },
    account,
  };
}
