import { needsBatcherRestart } from "../channel/steps.js";
import type { ChannelSpec } from "../channel/types.js";
import type { Remark } from "../deploy/notices.js";
import type { PlanSummary } from "../model/summary.js";
import { digestOf } from "../util/digest.js";
import { plural } from "../util/text.js";
import type { Step } from "./steps.js";
import { listingRemarks } from "./users.js";

const changing = (steps: readonly Step[], kind: string) =>
  steps.filter((step) => step.kind === kind && step.op === "update");
const differs = ({ before, after }: Step, key: string) => digestOf([before?.[key]]) !== digestOf([after?.[key]]);

/** Sorts parties by their turns. Each one's gate lists those that come after it. */
export function turnOf(steps: readonly Step[], partyId: number): number {
  // The monitors come last.
  if (partyId === 0) return Number.MAX_SAFE_INTEGER;
  const later = steps.find(({ kind, after }) => kind === "Gate" && after?.partyId === partyId)?.after?.later;
  return (Array.isArray(later) ? -100 * later.length : 0) + partyId;
}

export function restartsBatchers(steps: readonly Step[]): boolean {
  type Batching = ChannelSpec["batching"];
  return changing(steps, "Opening").some(({ before, after }) =>
    needsBatcherRestart(before?.batching as Batching, after?.batching as Batching),
  );
}

export function renewsExpired(steps: readonly Step[]): boolean {
  return changing(steps, "Opening").some(({ after }) => Boolean(after?.renewal));
}

/** Grouped by cause, since a renewal usually takes dozens at once. */
export function certificateRemarks(steps: readonly Step[]): Remark[] {
  const causeOf = (step: Step) =>
    differs(step, "generation")
      ? "as a generation was raised"
      : differs(step, "request")
        ? "for new names"
        : "by renewal or a new issuer";
  const causes = new Map<string, string[]>();
  for (const step of changing(steps, "Identity")) {
    causes.set(causeOf(step), [
      ...(causes.get(causeOf(step)) ?? []),
      (step.after?.request as { commonName: string }).commonName,
    ]);
  }
  return [...causes].map(([cause, names]) => ({
    subject: plural(names.length, "identity", "identities"),
    text: `${names.length === 1 ? "gets" : "get"} new keys and certificates, ${cause}: ${names.sort().join(", ")}`,
  }));
}

export function configTransactions(steps: readonly Step[], before: PlanSummary, after: PlanSummary): Remark[] {
  const has = ({ parties }: PlanSummary, id: unknown) => parties.some(({ partyId }) => partyId === id);
  const organisations = Object.entries(after.organisations).flatMap(([subject, { cas, revoked }]) => {
    const known = before.organisations[subject];
    if (!known) return [{ subject, text: "is admitted" }];
    const added = [
      ...cas.filter((name) => !known.cas.includes(name)).map((name) => `is trusted under CA "${name}"`),
      ...revoked.filter((name) => !known.revoked.includes(name)).map((name) => `revokes ${name}`),
    ];
    return added.length > 0 ? [{ subject, text: added.join(", and ") }] : [];
  });
  const settings = Object.entries(after.channel)
    .filter(([name, value]) => /^(batching|consensus)\./.test(name) && before.channel[name] !== value)
    .map(([name, value]) => `${name} from ${before.channel[name]} to ${value}`);
  const seats = steps
    .filter(
      (step) =>
        step.kind === "Seat" &&
        (step.op === "create" || (step.op === "update" && (differs(step, "nodes") || !differs(step, "blockFor")))),
    )
    .map(({ after: inputs }) => inputs?.partyId as number)
    .sort((a, b) => turnOf(steps, a) - turnOf(steps, b))
    .map((id) => ({
      subject: `party ${id}`,
      text: has(before, id) ? "has its certificates and addresses pinned" : "joins",
    }));
  const dropped = Object.entries(before.organisations).flatMap(([subject, { cas }]) =>
    cas
      .filter((name) => after.organisations[subject]?.cas.includes(name) === false)
      .map((name) => ({ subject, text: `is no longer trusted under CA "${name}"` })),
  );
  return [
    ...organisations,
    ...(settings.length > 0 ? [{ subject: "the channel", text: `changes ${settings.join(", ")}` }] : []),
    ...(renewsExpired(steps)
      ? [{ subject: "every party", text: "has its certificates pinned while it is stopped" }]
      : seats),
    ...listingRemarks(steps, before, after),
    ...before.parties
      .filter(({ partyId }) => !has(after, partyId))
      .map(({ partyId }) => ({ subject: `party ${partyId}`, text: "leaves" })),
    ...dropped,
  ];
}
