import type { NodeHandle } from "../../nodes/driver.js";
import type { Supervision } from "../../system/subprocess.js";
import { ContainerStore } from "./container.js";
import { PodStore } from "./pod.js";
import { ProcessStore } from "./process.js";
import type { NodeStore } from "./store.js";

export function storeOf(node: NodeHandle, supervision: Supervision = {}): NodeStore {
  const { location } = node;
  if (location.kind === "kubernetes") return new PodStore(node, location, supervision);
  return location.kind === "process"
    ? new ProcessStore(node, location.folder, supervision)
    : new ContainerStore(node, location.container, location.engine, supervision);
}
