import type { Plan } from "../model/plan.js";
import { runtimeFor } from "../runtimes/registry.js";
import type { Problem } from "../util/errors.js";

export function healingProblems({ healing, nodes }: Plan): Problem[] {
  const needsImage = nodes.some(({ runtime }) => runtimeFor(runtime).capabilities.runsOurImage);
  if (healing === true && needsImage) {
    const fix = "Give healing.image, an image built from this package's Dockerfile";
    return [{ path: "healing", message: "pods are healed by a pod", fix }];
  }
  if (typeof healing === "object" && !needsImage) {
    const fix = "Leave it out: the supervisor on this machine heals processes and containers";
    return [{ path: "healing.image", message: "no node runs on Kubernetes", fix }];
  }
  return [];
}
