import { homedir } from "node:os";
import { join } from "node:path";
import { sha256 } from "../../system/digest.js";
import { readIfPresent } from "../../system/files.js";

/** Where a Docker engine is and how to be let in. */
export interface EngineAddress {
  /** `unix://`, `ssh://` or `tcp://`. */
  readonly host: string;
  readonly tls?: { readonly ca: string; readonly cert: string; readonly key: string };
  readonly sshOptions?: readonly string[];
}

function readJson<T>(path: string): T | undefined {
  try {
    return JSON.parse(readIfPresent(path)?.toString() ?? "") as T;
  } catch {
    return undefined;
  }
}

function withCertificates(host: string, folder: string | undefined): EngineAddress {
  if (!host.startsWith("tcp:") || folder === undefined) return { host };
  const [ca, cert, key] = ["ca", "cert", "key"].map((name) => readIfPresent(join(folder, `${name}.pem`))?.toString());
  return ca && cert && key ? { host, tls: { ca, cert, key } } : { host };
}

/** The engine that the `docker` command would use. */
export function defaultEngine(env = process.env): EngineAddress {
  const settings = env.DOCKER_CONFIG || join(homedir(), ".docker");
  if (env.DOCKER_HOST) {
    return withCertificates(env.DOCKER_HOST, env.DOCKER_CERT_PATH || (env.DOCKER_TLS_VERIFY ? settings : undefined));
  }
  const context =
    env.DOCKER_CONTEXT || readJson<{ currentContext?: string }>(join(settings, "config.json"))?.currentContext;
  const id = sha256(context ?? "").toString("hex");
  const meta = readJson<{ Endpoints?: { docker?: { Host?: string } } }>(
    join(settings, "contexts/meta", id, "meta.json"),
  );
  const host = meta?.Endpoints?.docker?.Host ?? "unix:///var/run/docker.sock";
  return withCertificates(host, join(settings, "contexts/tls", id, "docker"));
}
