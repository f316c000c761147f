import { nodesAndMonitors, type Plan, type PlannedNode } from "../lib/model/plan.js";
import { expected } from "../lib/util/errors.js";
import type { Deferred } from "./deferred.js";

export interface NodeInPlan<P extends Plan = Plan> {
  readonly plan: P;
  readonly node: PlannedNode;
}

/** A node of the outline, as it is once the arguments have resolved. */
export function deferredNode<P extends Plan>(planned: Deferred<P>, { name }: PlannedNode): Deferred<NodeInPlan<P>> {
  return planned.map((plan) => {
    const node = [...nodesAndMonitors(plan), ...plan.channelNodes].find((each) => each.name === name);
    return { plan, node: expected(node, `node ${name}`) };
  });
}
