/** One thing that Pulumi does, or would do, to one resource. Secrets in it are masked. */
export interface Step {
  readonly op: "create" | "update" | "replace" | "delete" | "same";
  /** Such as `Node` for this library's resources, or `Container` and `Volume` for Docker's. */
  readonly kind: string;
  readonly name: string;
  readonly before?: Readonly<Record<string, unknown>>;
  readonly after?: Readonly<Record<string, unknown>>;
}

export type Changes = Record<Exclude<Step["op"], "same">, number>;

export function countChanges(steps: readonly Step[]): Changes {
  const count = (op: Step["op"]) => steps.filter((step) => step.op === op).length;
  return { create: count("create"), update: count("update"), replace: count("replace"), delete: count("delete") };
}

export function describeChanges(changes: Changes): string {
  const parts = Object.entries(changes).filter(([, count]) => count > 0);
  return parts.length === 0 ? "no changes" : parts.map(([op, count]) => `${count} to ${op}`).join(", ");
}
