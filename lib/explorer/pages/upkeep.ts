import type { Window } from "../../backup/continuous/history.js";
import { type RepositoryReport, shippingTrouble } from "../../backup/continuous/report.js";
import type { JobReport } from "../../backup/run/status.js";
import { isStale, readBackupReports } from "../../health/backups.js";
import { readHealing } from "../../health/healing.js";
import type { listCertificates, ListedCertificate } from "../../lifecycle/certificates.js";
import type { Network } from "../../model/network.js";
import { plural, printable, startOf } from "../../util/text.js";
import { badge, type Content, facts, html, type Html, notice, table, type Tone } from "../html.js";
import type { Page } from "../page.js";
import * as show from "../values.js";

const TONES: Readonly<Record<string, Tone>> = { succeeded: "good", degraded: "warn", failed: "bad" };

const MAX_REASON = 2000;

/** Green only when nothing at all is wrong with the job. */
function verdictOf(report: JobReport, network: Network, ofShipper: string | undefined): Html {
  const runs = Object.entries(report.tasks);
  const [failed] = runs.find(([, { state }]) => state === "failed") ?? [];
  if (failed) return badge("bad", `the last ${failed} failed`);
  if (isStale(report, network)) return badge("bad", "a backup is due");
  if (ofShipper) return badge("bad", "shipping has a problem");
  const isPartial = runs.some(([, { state }]) => state === "degraded") || report.holdings?.newest?.complete === false;
  return isPartial ? badge("warn", "fresh, with warnings") : badge("good", "fresh");
}

/** The job's own secrets were masked when the text was recorded. */
function reasonsOf({ tasks }: JobReport): Content {
  const said = (tone: Tone, words: string, text: string) =>
    notice(
      tone,
      html`<span>${words} <samp>${startOf(text, MAX_REASON).split("\n").map(printable).join("\n")}</samp></span>`,
    );
  return Object.entries(tasks).map(([task, { state, error = "", warnings = [] }]) => [
    state === "failed" && said("bad", `The last ${task} failed.`, error),
    warnings.map((text) => said("warn", `The last ${task} warned:`, text)),
  ]);
}

function windowOf({ window, gaps }: RepositoryReport): Content {
  const point = ({ time, height }: Window["from"]) => [show.time(time), ` (height ${show.count(height)})`];
  return [
    window ? html`<div>from ${point(window.from)} to ${point(window.to)}</div>` : html`<div>None yet.</div>`,
    gaps.map(
      ({ from, to, reason }) =>
        html`<div>${badge("bad", "gap")} from ${point(from)}${to && [" to ", point(to)]}: ${reason}</div>`,
    ),
  ];
}

function jobSection(report: JobReport, network: Network) {
  const { newest, count } = report.holdings ?? {};
  const { shipping } = report;
  const ofShipper = shipping && shippingTrouble(shipping, new Date());
  const known = facts({
    Shipping: shipping && (ofShipper ? badge("bad", "behind or stopped") : badge("good", "up to date")),
    "Any point restores": shipping?.repositories.map(windowOf),
    Newest: newest
      ? [show.time(newest.time), newest.complete === false && [" ", badge("warn", "a party was down or damaged")]]
      : "None has been taken.",
    Id: newest?.id && html`<code>${newest.id.slice(0, 8)}</code>`,
    Blocks: newest?.height && show.count(newest.height),
    Size: newest?.bytes && show.size(newest.bytes),
    Kept: count && plural(count, "backup"),
    "Proven by a drill": report.tasks.drill?.lastSuccess
      ? show.time(report.tasks.drill.lastSuccess.finishedAt)
      : badge("warn", "never"),
  });
  const rows = Object.entries(report.tasks).map(([task, { state, startedAt, lastSuccess }]) => [
    task,
    badge(TONES[state] ?? "plain", state),
    show.time(startedAt),
    show.time(lastSuccess?.finishedAt),
  ]);
  return html`<h2>${report.job} ${verdictOf(report, network, ofShipper)}</h2>
${reasonsOf(report)}${ofShipper && notice("bad", `The shipper ${ofShipper}`)}
${known}${table("Runs", ["Task", "Last run", "Started", "Last success"], rows, "Nothing has run yet.")}`;
}

export async function backupsPage(network: Network): Promise<Page> {
  const reports = await readBackupReports(network);
  const none = notice(
    "warn",
    html`<span>This machine knows of no backup of this network. Add <code>fabric-x:backup</code> to its stack.</span>`,
  );
  return {
    title: "Backups",
    body: reports.length === 0 ? none : reports.map((report) => jobSection(report, network)),
    isLive: true,
  };
}

export async function healingPage(network: Network): Promise<Page> {
  const { acts, isPaused, lacksHealer, silentHealers } = await readHealing(network);
  const rows = acts.toReversed().map(({ time, node, fault, text }) => [show.time(time), node, fault, text]);
  const body = [
    network.manifest.healing === "off" && notice("warn", "Healing is switched off, so a node that hangs stays so."),
    lacksHealer &&
      notice("warn", html`<span>Nothing restarts a pod that hangs. Give <code>healing.image</code>.</span>`),
    isPaused && notice("warn", "A change has begun and not ended. Healing waits for it."),
    silentHealers > 0 && notice("bad", "A healer's pod does not report, so this list may be out of date."),
    table("What was healed", ["When", "Node", "Fault", "What was done"], rows, "Nothing has been healed."),
  ];
  return { title: "Healing", body, isLive: true };
}

function dueBadge({ due, daysLeft }: ListedCertificate) {
  if (due === null) return plural(daysLeft, "day");
  return due === "expired"
    ? badge("bad", "expired")
    : badge(due === 7 ? "bad" : "warn", `${plural(daysLeft, "day")}: due`);
}

export function certificatesPage({ certificates, unreadable }: Awaited<ReturnType<typeof listCertificates>>): Page {
  const due = certificates.filter((each) => each.due !== null).length;
  const rows = certificates
    .toSorted((a, b) => a.daysLeft - b.daysLeft)
    .map((each) => [each.node, each.use, show.cut(each.issuer), each.notAfter.slice(0, 10), dueBadge(each)]);
  const body = [
    unreadable.length > 0 && notice("bad", `Those of ${unreadable.map(({ node }) => node).join(", ")} cannot be read.`),
    due > 0
      ? notice(
          "warn",
          html`<span>${due} of ${certificates.length} end within 30 days. Rotate a CA, and renew the rest with up.</span> <code>fabricx up STACK</code>`,
        )
      : notice(unreadable.length > 0 ? "plain" : "good", `None of ${certificates.length} ends within 30 days.`),
    table("Certificates", ["Holder", "Use", "Issuer", "Ends", "Left"], rows),
  ];
  return { title: "Certificates", body };
}
