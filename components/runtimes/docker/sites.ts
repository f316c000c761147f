import type * as pulumi from "@pulumi/pulumi";
import type { DockerRuntime, SecretText } from "../../../lib/args/network.js";
import type { Plan } from "../../../lib/model/plan.js";
import { tidyPem } from "../../../lib/pki/pem.js";
import { defaultEngine } from "../../../lib/runtimes/docker/address.js";
import { registriesToLogInTo } from "../../../lib/runtimes/docker/registries.js";
import { secret } from "../../resource.js";

type Secret = pulumi.Output<string>;

/** One engine, with its secrets marked as such. */
export interface DockerSite {
  readonly engine: {
    readonly host: string;
    readonly sshOptions?: readonly string[];
    readonly tls?: { readonly ca: Secret; readonly cert: Secret; readonly key: Secret };
  };
  /** By registry. */
  readonly registryLogins?: Readonly<Record<string, { readonly username: string; readonly password: Secret }>>;
}

/** All that a `DockerSite` and the names of its images follow from. */
export const ENGINE_ARGUMENTS = ["engine", "tls", "sshOptions", "registry", "registryAuth", "images", "versions"];

const pem = (text: SecretText) => secret(text).apply(tidyPem);

function loginsOf(runtime: DockerRuntime, plan: Plan): DockerSite["registryLogins"] {
  if (!runtime.registryAuth) return undefined;
  const login = { username: runtime.registryAuth.username, password: secret(runtime.registryAuth.password) };
  return Object.fromEntries(registriesToLogInTo(runtime, plan).map((registry) => [registry, login]));
}

function siteOf(runtime: DockerRuntime, plan: Plan): DockerSite {
  const { engine, tls: given, sshOptions } = runtime;
  const { host, tls } = engine === undefined ? defaultEngine() : { host: engine, tls: given };
  return {
    engine: { host, sshOptions, tls: tls && { ca: pem(tls.ca), cert: pem(tls.cert), key: pem(tls.key) } },
    registryLogins: loginsOf(runtime, plan),
  };
}

/** The plan's Docker sites by name. The first node on an engine says how to reach it. */
export function dockerSitesOf(plan: Plan): Record<string, DockerSite> {
  const sites: Record<string, DockerSite> = {};
  for (const { site, runtime } of plan.nodes) if (runtime.kind === "docker") sites[site] ??= siteOf(runtime, plan);
  return sites;
}
