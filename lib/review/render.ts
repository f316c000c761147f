import { printable } from "../util/text.js";
import type { Remark, Review } from "./review.js";
import { type Changes, describeChanges } from "./steps.js";

/** GitHub takes 65,536 characters. Counting bytes, with room to spare, is safe however it counts them. */
const MAX_COMMENT_BYTES = 65_000;
const MAX_REMARKS = 60;
const MAX_REMARK_LENGTH = 400;

interface Style {
  readonly name: (text: string) => string;
  readonly prose: (text: string) => string;
  readonly heading: (text: string) => string;
}

const PLAIN: Style = { name: printable, prose: printable, heading: (text) => `${text}:` };

function fenceFor(text: string, shortest: number): string {
  return "`".repeat(Math.max(shortest, ...(text.match(/`+/g) ?? []).map((run) => run.length + 1)));
}

const MARKDOWN: Style = {
  name: (text) =>
    text.includes("`") ? `${fenceFor(text, 1)} ${printable(text)} ${fenceFor(text, 1)}` : `\`${printable(text)}\``,
  // Entities also keep GitHub from making links and mentions of the text.
  prose: (text) => printable(text).replace(/[\\`*_[\]<>&|~#@!$]/g, (character) => `&#${character.charCodeAt(0)};`),
  heading: (text) => `### ${text}\n`,
};

function list(title: string, remarks: readonly Remark[], style: Style): string[] {
  if (remarks.length === 0) return [];
  const shorten = (text: string) => (text.length > MAX_REMARK_LENGTH ? `${text.slice(0, MAX_REMARK_LENGTH)}...` : text);
  const lines = remarks
    .slice(0, MAX_REMARKS)
    .map(({ subject, text }) => `- ${style.name(subject)} ${style.prose(shorten(text))}.`);
  if (remarks.length > MAX_REMARKS) lines.push(`- and ${remarks.length - MAX_REMARKS} more`);
  return [[style.heading(title), ...lines].join("\n")];
}

function restartList({ restarts }: Review, style: Style): string[] {
  if (restarts.length === 0) return [];
  const lines = [...new Set(restarts.map(({ partyId }) => partyId))].map((partyId, index) => {
    const nodes = restarts.filter((each) => each.partyId === partyId);
    return `${index + 1}. Party ${partyId}: ${nodes.map(({ node, reason }) => `${style.name(node)} (${reason})`).join(", ")}`;
  });
  return [[style.heading("Restarts, in this order"), ...lines].join("\n")];
}

function sections(review: Review, style: Style, withPorts: boolean): string[] {
  return [
    ...list("This loses data", review.dataLoss, style),
    ...list("Drift, which up repairs", review.drift, style),
    ...list("Parties", review.parties, style),
    ...list("Certificates", review.certificates, style),
    ...list("Proposals", review.proposals, style),
    ...list("Config transactions, in this order", review.configTransactions, style),
    ...list("Where this is not in force", review.limits, style),
    ...list("Namespaces", review.namespaces, style),
    ...restartList(review, style),
    review.availability.text,
    ...(withPorts ? list("Ports", review.ports, style) : []),
  ];
}

const hasChanges = (changes: Changes) => Object.values(changes).some((count) => count > 0);

export function renderText(review: Review, changes: Changes): string {
  if (!hasChanges(changes)) return "No changes.";
  // When a whole network comes or goes, its ports say nothing that `plan` does not.
  const withPorts = !review.parties.some(({ text }) => /joins|is removed/.test(text));
  return [...sections(review, PLAIN, withPorts), `Resources: ${describeChanges(changes)}.`].join("\n\n");
}

function cutLines(text: string, maxBytes: number, note: string): string {
  if (Buffer.byteLength(text) <= maxBytes) return text;
  const kept = Buffer.from(text)
    .subarray(0, Math.max(0, maxBytes - note.length - 4))
    .toString();
  return `${kept.slice(0, kept.lastIndexOf("\n") + 1)}${note}`;
}

/** Fits the text, fenced, into what the comment has left. */
function fenced(text: string, language: string, usedBytes: number): string {
  const safe = text
    .split("\n")
    .map((line) => printable(line.replaceAll("\t", "  ")))
    .join("\n")
    .replace(/`{20,}/g, "...");
  const fence = fenceFor(safe, 3);
  const room = MAX_COMMENT_BYTES - usedBytes - 2 * fence.length - 200;
  return `${fence}${language}\n${cutLines(safe, room, "... cut to fit this comment. Run the preview to see it all.")}\n${fence}`;
}

/** The marker lets a workflow find the comment that it wrote before. */
function title(stack: string, verdict: string): string {
  const marker = `<!-- fabricx-preview:${stack.replace(/[^\w.-]/g, "_")} -->`;
  return `${marker}\n## Stack ${MARKDOWN.name(stack)}: ${verdict}`;
}

/** A pull-request comment. */
export function renderMarkdown(stack: string, review: Review, changes: Changes, pulumiDiff: string): string {
  if (!hasChanges(changes)) return `${title(stack, "no changes")}\n`;
  const verdict = review.dataLoss.length > 0 ? "**loses data**" : "changes pending, no data is lost";
  const body = [title(stack, verdict), ...sections(review, MARKDOWN, true)].join("\n\n");
  const head = cutLines(body, MAX_COMMENT_BYTES - 5000, "\n... and more.");
  // Pulumi indents its + and -, and GitHub colours only those in the first column.
  const diff = fenced(pulumiDiff.trim().replace(/^( +)([+-])(?= )/gm, "$2$1"), "diff", Buffer.byteLength(head));
  return `${head}\n\n<details><summary>Pulumi's diff: ${describeChanges(changes)}</summary>\n\n${diff}\n\n</details>\n`;
}

export function renderRefusal(stack: string, reason: string): string {
  const head = title(stack, "the preview failed, so nothing would change");
  return `${head}\n\n${fenced(reason, "text", Buffer.byteLength(head))}\n`;
}
