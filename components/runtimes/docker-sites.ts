import type * as pulumi from "@pulumi/pulumi";
import { defaultEngine } from "../../lib/nodes/docker/address.js";
import { tidyPem } from "../../lib/pki/pem.js";
import type { DockerRuntime, SecretText } from "../../lib/plan/args.js";
import type { Plan } from "../../lib/plan/types.js";
import { secret } from "../resource.js";

type Secret = pulumi.Output<string>;

/** One engine, with its secrets marked as such. */
export interface DockerSite {
  readonly engine: {
    readonly host: string;
    readonly sshOptions?: readonly string[];
    readonly tls?: { readonly ca: Secret; readonly cert: Secret; readonly key: Secret };
  };
  readonly registryAuth?: { readonly username: string; readonly password: Secret };
}

const pem = (text: SecretText) => secret(text).apply(tidyPem);

function siteOf({ engine, tls: given, sshOptions, registryAuth }: DockerRuntime): DockerSite {
  const { host, tls } = engine === undefined ? defaultEngine() : { host: engine, tls: given };
  return {
    engine: { host, sshOptions, tls: tls && { ca: pem(tls.ca), cert: pem(tls.cert), key: pem(tls.key) } },
    registryAuth: registryAuth && { username: registryAuth.username, password: secret(registryAuth.password) },
  };
}

/** The plan's Docker sites by name. The first node on an engine says how to reach it. */
export function dockerSitesOf({ nodes }: Plan): Record<string, DockerSite> {
  const sites: Record<string, DockerSite> = {};
  for (const { site, runtime } of nodes) if (runtime.kind === "docker") sites[site] ??= siteOf(runtime);
  return sites;
}
