import { stripVTControlCharacters } from "node:util";
import type { EngineEvent, StepEventMetadata } from "@pulumi/pulumi/automation/index.js";
import type { Step } from "../../lib/review/steps.js";
import type { Progress } from "../../lib/util/progress.js";

const OPS: readonly string[] = ["create", "update", "replace", "delete", "same"];
const PAST: Readonly<Record<string, string>> = { create: "started", update: "updated", delete: "removed" };
/** Pulumi's closing lines, which add nothing to the errors before them. */
const SUMMARY_ERROR = /^(update|preview|destroy) failed|^an unhandled error occurred|^deployment failed/;

/** The plan warns of rendered secrets once, where the plugin would for each file. */
const NOISE = /^using pulumi-\S+ from \$PATH|^rendered file .* contains a secret/;

/** Pulumi does not count its default providers either. One holds all of the config, so any edit would update it. */
function isShown({ op, urn }: StepEventMetadata): boolean {
  return OPS.includes(op) && !/::pulumi:providers:[^:]+::default/.test(urn);
}

const nameIn = (urn: string) => urn.slice(urn.lastIndexOf("::") + 2);

function stepOf({ op, urn, type, old, new: next }: StepEventMetadata): Step {
  return {
    op: op as Step["op"],
    // Kubernetes has a Namespace too, which is none of the ledger's.
    kind: type === "kubernetes:core/v1:Namespace" ? "KubernetesNamespace" : type.slice(type.lastIndexOf(":") + 1),
    name: nameIn(urn),
    before: old?.inputs,
    after: op === "delete" ? undefined : next?.inputs,
  };
}

function tidy(message: string): string {
  return stripVTControlCharacters(message)
    .replace(/<\{%.*?%\}>/g, "")
    .replace(/^(error|warning): /, "")
    .replace(/^pulumi-nodejs:dynamic\S+ resource '.*?' has a problem: /, "")
    .trimEnd();
}

/** Stands for an error with no text. Docker's provider can give one after waiting 30 s for something that is in use. */
function describeBlankError(urn: string): string {
  const failure = `${nameIn(urn)} failed, and its provider gave no reason.`;
  if (!/docker:index\/(network|volume):\w+::[^:]+$/.test(urn)) return failure;
  return `${failure} A container may still use it. Look with "docker ps --all", remove it, and run this command again.`;
}

/** Turns the engine's events into steps, errors, and a few lines of progress. */
export class EventLog {
  readonly steps: Step[] = [];
  readonly errors = new Set<string>();
  readonly #warnings = new Set<string>();

  constructor(
    private readonly progress: Progress,
    private readonly isPreview: boolean,
  ) {}

  readonly onEvent = ({ resourcePreEvent, resOutputsEvent, diagnosticEvent }: EngineEvent): void => {
    if (resourcePreEvent && isShown(resourcePreEvent.metadata)) this.#begin(stepOf(resourcePreEvent.metadata));
    if (resOutputsEvent && !this.isPreview) this.#finish(stepOf(resOutputsEvent.metadata));
    if (!diagnosticEvent || diagnosticEvent.ephemeral) return;
    const { severity, urn } = diagnosticEvent;
    const message = tidy(diagnosticEvent.message);
    if (severity === "error" && message === "" && urn) this.errors.add(describeBlankError(urn));
    else if (severity === "error" && !SUMMARY_ERROR.test(message)) this.errors.add(message);
    else if (/^(warning|info#err)$/.test(severity)) this.#warn(message);
  };

  #warn(message: string): void {
    if (message === "" || NOISE.test(message) || this.#warnings.has(message)) return;
    this.#warnings.add(message);
    this.progress(`warning: ${message}`);
  }

  #begin(step: Step): void {
    this.steps.push(step);
    if (this.isPreview || (step.op !== "create" && step.op !== "update")) return;
    if (step.kind === "RemoteImage") this.progress(`  getting image ${String(step.after?.name)}`);
    if (/^(Opening|Seat|Closing)$/.test(step.kind) && step.after?.isNew === false)
      this.progress(`  bringing the channel up to date: ${step.name}`);
    if (step.kind === "Gate" && Array.isArray(step.after?.later) && step.after.later.length > 0)
      this.progress(`  waiting for party ${String(step.after?.partyId)} to catch up`);
    for (const { what } of (step.after?.submits ?? []) as { what: string }[])
      this.progress(`  sending the proposal: ${what}`);
    if (step.kind === "Ready") this.progress("  waiting for a transaction to reach every committer");
  }

  #finish({ op, kind, name, after }: Step): void {
    if (kind === "Node" && PAST[op] && !after?.isWaiting) this.progress(`  ${PAST[op]} ${name}`);
    if (kind === "Channel" && op === "create") this.progress("  made the keys and the genesis block");
    if (kind === "Namespace" && after && PAST[op]) this.progress(`  namespace ${String(after.name)} is done`);
  }
}
