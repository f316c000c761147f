import type { DockerVersion } from "dockerode";
import type { Engine } from "./engine.js";

/** What sets an engine apart from Docker's own packages for Linux, run by root. */
export interface EngineTraits {
  readonly isDesktop: boolean;
  readonly isPodman: boolean;
  readonly isRootless: boolean;
  /** Ubuntu's snap. */
  readonly isSnap: boolean;
}

interface Info {
  readonly OperatingSystem?: string;
  readonly DockerRootDir?: string;
  readonly SecurityOptions?: readonly string[] | null;
}

const known = new WeakMap<Engine, Promise<EngineTraits>>();

/** An engine is asked until it has answered once. */
export function detectTraits(engine: Engine): Promise<EngineTraits> {
  const traits = known.get(engine) ?? askForTraits(engine);
  known.set(engine, traits);
  traits.catch(() => known.delete(engine));
  return traits;
}

async function askForTraits(engine: Engine): Promise<EngineTraits> {
  const info = await engine.get<Info>("/info");
  const version = await engine.get<Partial<DockerVersion>>("/version");
  return {
    isDesktop: info?.OperatingSystem?.includes("Docker Desktop") ?? false,
    isPodman: version?.Components?.some(({ Name }) => Name.startsWith("Podman")) ?? false,
    isRootless: info?.SecurityOptions?.includes("name=rootless") ?? false,
    isSnap: info?.DockerRootDir?.startsWith("/var/snap/docker/") ?? false,
  };
}

/** Where `host.docker.internal` leads on a Linux engine. Docker Desktop forwards it to loopback by itself. */
export async function findBridgeAddress(engine: Engine): Promise<string | undefined> {
  if ((await detectTraits(engine)).isDesktop) return undefined;
  const bridge = await engine.get<{ IPAM: { Config: { Subnet: string; Gateway?: string }[] } }>("/networks/bridge");
  // A bridge that also has IPv6 may list that range first.
  const range = bridge?.IPAM.Config.find(({ Subnet }) => !Subnet.includes(":"));
  // A bridge that was never used reports no gateway. It takes the first address.
  return range?.Gateway ?? range?.Subnet.replace(/\d+\/\d+$/, (last) => String(parseInt(last) + 1));
}
