import type { DockerRuntime } from "../../args/runtime.js";
import type { EngineAddress } from "../../model/locations.js";
import { tidyPem } from "../../pki/pem.js";
import type { SiteSurvey } from "../contract/deploying.js";
import { defaultEngine } from "./address.js";
import { Engine } from "./engine.js";
import { misleadingEnvironment } from "./preflight.js";
import { detectTraits } from "./traits.js";

interface Info {
  readonly ServerVersion?: string;
  readonly MemTotal?: number;
  readonly SystemTime?: string;
}

/** `undefined` when its key is encrypted. */
function addressOf({ engine: host, tls, sshOptions }: DockerRuntime): EngineAddress | undefined {
  if (host === undefined) return { ...defaultEngine(), sshOptions };
  if (!tls) return { host, sshOptions };
  const { ca, cert, key } = tls;
  if (typeof ca !== "string" || typeof cert !== "string" || typeof key !== "string") return undefined;
  return { host, tls: { ca: tidyPem(ca), cert: tidyPem(cert), key: tidyPem(key) } };
}

export async function surveyEngine(runtime: DockerRuntime): Promise<SiteSurvey> {
  const address = addressOf(runtime);
  if (!address) return { description: `the engine at ${runtime.engine}`, wasAsked: false, problems: [] };
  const engine = Engine.at(address);
  const { isPodman } = await detectTraits(engine);
  const { ServerVersion = "", MemTotal, SystemTime } = (await engine.get<Info>("/info")) ?? {};
  return {
    description: `${isPodman ? "Podman" : "Docker"} ${ServerVersion} at ${address.host}`,
    wasAsked: true,
    problems: misleadingEnvironment({ engine: address }),
    memoryBytes: MemTotal,
    clockAheadMs: SystemTime === undefined ? undefined : Date.parse(SystemTime) - Date.now(),
  };
}
