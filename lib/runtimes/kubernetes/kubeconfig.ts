import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import type { ClusterAddress } from "../../model/locations.js";
import { proxyFor } from "../../os/proxy.js";
import { hostAndPort } from "../../os/sockets.js";
import { messageOf } from "../../util/errors.js";
import { printable, quote, suggest } from "../../util/text.js";
import { RuntimeUnreachableError } from "../contract/unreachable.js";

// The official client does this too. Version 1.4 takes 0.8 s to load, which every command on Kubernetes would pay,
// and version 2 does not run on Node 20.

const SERVICE_ACCOUNT = "/var/run/secrets/kubernetes.io/serviceaccount";

/** A program that prints credentials, as cloud providers and OIDC logins use. */
export interface CredentialPlugin {
  readonly apiVersion: string;
  readonly command: string;
  readonly args?: readonly string[] | null;
  readonly env?: readonly { readonly name: string; readonly value: string }[] | null;
}

/** One context of a kubeconfig, with its files read. */
export interface Access {
  readonly server: string;
  readonly tls: { ca?: Buffer; cert?: Buffer; key?: Buffer; servername?: string; rejectUnauthorized?: boolean };
  readonly proxy?: string;
  readonly token?: string;
  /** Read for each request, because it is rotated. */
  readonly tokenFile?: string;
  readonly plugin?: CredentialPlugin;
}

type Fields = Record<string, unknown>;
interface Source {
  readonly folder: string;
  readonly content: Fields;
}

function unusable(problem: string, fix = "Correct the kubeconfig"): RuntimeUnreachableError {
  return new RuntimeUnreachableError(problem, fix);
}

function readSource(pathOrText: string): Source {
  const isPath = !/[\n{]/.test(pathOrText);
  const what = isPath ? `the kubeconfig ${printable(pathOrText)}` : "the given kubeconfig";
  if (isPath && !existsSync(pathOrText)) throw unusable(`${what} does not exist`, "Correct its path");
  // Loaded here, so that commands on other runtimes do not pay for it.
  const { parse } = createRequire(__filename)("yaml") as typeof import("yaml");
  try {
    const content = parse(isPath ? readFileSync(pathOrText, "utf8") : pathOrText, { logLevel: "error" }) as Fields;
    return { folder: isPath ? dirname(pathOrText) : ".", content: content ?? {} };
  } catch {
    // The parser's message would quote a line, which may hold a key.
    throw unusable(`${what} cannot be read as YAML`);
  }
}

function ambientPaths(): string[] {
  const paths = process.env.KUBECONFIG?.split(delimiter).filter(Boolean) ?? [];
  return (paths.length > 0 ? paths : [join(homedir(), ".kube/config")]).filter((path) => existsSync(path));
}

/** Of several files, the first that has a name wins. */
function entryOf(sources: readonly Source[], kind: "context" | "cluster" | "user", name: unknown): Source {
  const entries = sources.flatMap(({ folder, content }) =>
    ((content[`${kind}s`] ?? []) as Fields[]).map((entry) => ({ folder, entry })),
  );
  const found = entries.find(({ entry }) => entry.name === name);
  if (found) return { folder: found.folder, content: (found.entry[kind] ?? {}) as Fields };
  const known = entries.map(({ entry }) => String(entry.name));
  throw unusable(`the kubeconfig has no ${kind} ${quote(name)}`, suggest(String(name), known));
}

function pathIn({ folder, content }: Source, key: string): string | undefined {
  return content[key] ? resolve(folder, content[key] as string) : undefined;
}

function pemIn(source: Source, key: string): Buffer | undefined {
  const data = source.content[`${key}-data`] as string | undefined;
  const path = pathIn(source, key);
  try {
    return data ? Buffer.from(data, "base64") : path === undefined ? undefined : readFileSync(path);
  } catch (error) {
    throw unusable(`the kubeconfig's ${key} cannot be read (${messageOf(error)})`);
  }
}

function serviceAccount(): Access {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = process.env;
  if (!host || !existsSync(join(SERVICE_ACCOUNT, "token"))) {
    throw unusable(
      "there is no Kubernetes cluster to use: no kubeconfig was found",
      "Set KUBECONFIG, or give runtime.kubeconfig",
    );
  }
  const tls = { ca: readFileSync(join(SERVICE_ACCOUNT, "ca.crt")) };
  return { server: `https://${hostAndPort(host, Number(port))}`, tls, tokenFile: join(SERVICE_ACCOUNT, "token") };
}

export function accessTo({ name, context: wanted, kubeconfig }: ClusterAddress): Access {
  // A pod of our own image is told which cluster it runs in.
  if (process.env.FABRICX_OWN_CLUSTER === name) return serviceAccount();
  const sources = (kubeconfig === undefined ? ambientPaths() : [kubeconfig]).map(readSource);
  if (sources.length === 0) return serviceAccount();
  const current = wanted ?? sources.map(({ content }) => content["current-context"]).find(Boolean);
  if (!current) throw unusable("the kubeconfig has no current context", "Give runtime.context");
  const context = entryOf(sources, "context", current).content;
  const cluster = entryOf(sources, "cluster", context.cluster);
  const user = context.user ? entryOf(sources, "user", context.user) : { folder: ".", content: {} };
  const unsupported = ["auth-provider", "as", "password"].find((key) => cluster.content[key] ?? user.content[key]);
  if (unsupported) {
    const fix = "Use a context that logs in with a certificate, a token or an exec plugin";
    throw unusable(`the kubeconfig's "${unsupported}" is not supported`, fix);
  }
  const server = String(cluster.content.server).replace(/\/$/, "");
  if (!server.startsWith("https://") || !URL.canParse(server))
    throw unusable(`the kubeconfig's server ${quote(server)} is not an https:// address`);
  const { token, exec } = user.content as { token?: string; exec?: CredentialPlugin };
  const tls = {
    ca: pemIn(cluster, "certificate-authority"),
    cert: pemIn(user, "client-certificate"),
    key: pemIn(user, "client-key"),
    servername: cluster.content["tls-server-name"] as string | undefined,
    rejectUnauthorized: cluster.content["insecure-skip-tls-verify"] !== true,
  };
  const plugin = exec && {
    ...exec,
    command: exec.command.includes("/") ? resolve(user.folder, exec.command) : exec.command,
  };
  const proxy = (cluster.content["proxy-url"] as string | undefined) || proxyFor(new URL(server));
  return { server, proxy, tls, token, tokenFile: pathIn(user, "tokenFile"), plugin };
}
