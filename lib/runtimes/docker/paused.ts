import type { ContainerInfo } from "dockerode";
import type { Engine } from "./engine.js";

/**
 * Ask this before inspecting a container that a backup may have paused. An `exec` that the pause has caught holds a lock
 * of Docker 20.10. An inspection then waits for it with the container's own lock, which resuming needs. A list takes neither.
 */
export async function isPaused(engine: Engine, container: string): Promise<boolean> {
  const query = { all: true, filters: JSON.stringify({ status: ["paused"] }) };
  const paused = (await engine.get<ContainerInfo[]>("/containers/json", { query })) ?? [];
  return paused.some(({ Names }) => Names.includes(`/${container}`));
}
