import type { Remark } from "../deploy/notices.js";
import type { Step } from "./steps.js";

/** As the resources of lib/consortium have it among their inputs. */
interface Summary {
  readonly id: string;
  readonly what: string;
  readonly signs: readonly string[];
  readonly signedBy: readonly string[];
  readonly missing: readonly string[];
}

const summariesIn = (inputs: Step["after"], key: string) =>
  Array.isArray(inputs?.[key]) ? (inputs[key] as Summary[]) : [];

function votes({ before, after }: Step): Remark[] {
  const earlier = summariesIn(before, "proposals");
  const open = summariesIn(after, "proposals");
  const sent = summariesIn(after, "submits");
  const isAmong = (all: readonly Summary[]) => (one: Summary) => all.some(({ id }) => id === one.id);
  const remark = ({ id, what }: Summary, text: string) => ({ subject: id, text: `(${what}) ${text}` });
  const signing = (one: Summary) =>
    one.signs.length === 0 ? "is published, with no signature of this stack" : `is signed by ${one.signs.join(", ")}`;
  const waiting = ({ missing }: Summary) => (missing.length > 0 ? `, and waits for ${missing.join(", ")}` : "");
  return [
    ...sent.map((one) => remark(one, `is sent, signed by ${one.signedBy.join(", ")}`)),
    ...open.filter((one) => !isAmong(earlier)(one)).map((one) => remark(one, signing(one) + waiting(one))),
    ...(after && !after.proposals ? [] : earlier)
      .filter((one) => !isAmong([...open, ...sent])(one))
      .map((one) => remark(one, "is done, stale or no longer asked for, and this stack's signature is taken back")),
  ];
}

function founding({ op, before, after }: Step): Remark[] {
  const hash = after?.genesisHash;
  if (typeof hash === "string" && hash !== "" && !before?.genesisHash && !after?.wasSingleStack) {
    return [{ subject: "the network", text: `gets genesis block ${hash}` }];
  }
  return op === "create"
    ? [{ subject: "this stack", text: "publishes its public file. Its nodes start once the channel has them" }]
    : [];
}

/** What a stack of a consortium would publish, sign and send. */
export function consortiumRemarks(steps: readonly Step[]): Remark[] {
  return steps
    .filter(({ op }) => op !== "same")
    .flatMap((step) => {
      if (step.kind === "SharedChannel") return founding(step);
      if (step.kind !== "SharedOpening" && step.kind !== "SharedNamespace") return [];
      const isUnforeseen = step.kind === "SharedNamespace" && step.after !== undefined && !step.after.proposals;
      const text = "is signed for as the arguments have it, unless the chain has it so";
      return isUnforeseen ? [{ subject: `namespace ${String(step.after?.name)}`, text }] : votes(step);
    });
}
