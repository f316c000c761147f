import { isCommitterRole } from "../../args/roles.js";
import type { Diagnosis } from "../../health/troubles.js";
import { ANY_NAMESPACE } from "../../ledger/indexing/schema.js";
import type { Total } from "../../ledger/indexing/transactions.js";
import { isFailure } from "../../ledger/outcome.js";
import type { NodeStatus, PeerStatus } from "../../lifecycle/status.js";
import type { Manifest } from "../../model/manifest.js";
import type { PlannedParty } from "../../model/plan.js";
import { badge, type Content, html, Html, link, notice, type Tone } from "../html.js";
import type { Sighting } from "../health-watch.js";
import type { Page } from "../page.js";
import { stateBadge } from "../pulse.js";
import type { Throughput } from "../throughput.js";
import { count } from "../values.js";

/** Colour is never the only sign: a node that is not well says how. */
function healthOf(node: NodeStatus, { behind }: Diagnosis): [Tone, string] {
  if (node.problem) return ["bad", node.running ? "silent" : "unknown"];
  if (!node.running) return ["bad", node.missing ? "missing" : "stopped"];
  return node.forked ? ["bad", "forked"] : behind.includes(node.name) ? ["warn", "behind"] : ["good", "running"];
}

function nodeList(title: string, nodes: readonly NodeStatus[], status: Diagnosis): Content {
  const rows = nodes.map((node) => {
    const [tone, word] = healthOf(node, status);
    const said = html`<span class="${tone === "good" ? "unseen" : "word"}">${word}</span>`;
    return html`<li class="node ${tone}" data-node="${node.name}"><span class="dot"></span><span class="name">${node.name.replace(/^p\d+-/, "")}</span><span class="height">${said} ${node.height !== null && `${count(node.height)} blocks`}</span><span class="port">:${node.port}</span></li>`;
  });
  return nodes.length > 0 && html`${title && html`<h4>${title}</h4>`}<ul>${rows}</ul>`;
}

function partyCard({ partyId, mspId }: PlannedParty, status: Diagnosis): Content {
  const own = status.nodes.filter((node) => node.partyId === partyId);
  const [ordering, committing] = [false, true].map((side) => own.filter(({ role }) => isCommitterRole(role) === side));
  return (
    own.length > 0 &&
    html`<section class="card"><h3>Party ${partyId} <span class="quiet">${mspId}</span></h3>${nodeList("Ordering", ordering!, status)}${nodeList("Committer", committing!, status)}</section>`
  );
}

function peerCard({ partyId, mspId, working, height, forked }: PeerStatus): Html {
  const state = forked ? badge("bad", "forked") : working ? badge("good", "answers") : badge("bad", "does not answer");
  return html`<section class="card"><h3>Party ${partyId} <span class="quiet">${mspId}</span></h3><p>Run by another stack. ${state} ${height !== null && `${count(height)} blocks`}</p></section>`;
}

function troubleNotices({ troubles }: Diagnosis): Html[] {
  return troubles.map(({ severity, text, help }) =>
    notice(severity === "fault" ? "bad" : "warn", html`<span>${text}</span> ${help && html`<code>${help}</code>`}`),
  );
}

function sumOf(totals: readonly Total[] | Html, isWanted: (total: Total) => boolean, url: string): Content {
  if (totals instanceof Html) return "-";
  const wanted = totals.filter((total) => total.namespace === ANY_NAMESPACE && isWanted(total));
  return link(url, count(wanted.reduce((sum, total) => sum + total.count, 0)));
}

/** While the index is behind, `totals` is the notice that says so. */
export function networkPage(
  { status, at }: Sighting,
  manifest: Manifest,
  throughput: Throughput,
  totals: readonly Total[] | Html,
): Page {
  const parties = [...manifest.parties, ...(manifest.otherCommitters ?? [])];
  const { height, quorum, committers, monitors, ordering } = status;
  const tile = (name: string, content: Content) => html`<div class="card"><dt>${name}</dt><dd>${content}</dd></div>`;
  const spare = html`<small>${ordering === "dev" ? "development orderer" : `${quorum.needed} needed`}</small>`;
  const body = html`${troubleNotices(status)}${status.committers.working > 0 && totals instanceof Html && totals}
<dl class="tiles">
${tile("State", stateBadge(status))}
${tile("Blocks", height ? link("/blocks", count(height)) : "-")}
${tile(
  "Committed",
  sumOf(totals, ({ outcome }) => outcome === "COMMITTED", "/transactions?outcome=COMMITTED"),
)}
${tile(
  "Failed",
  sumOf(totals, ({ outcome }) => isFailure(outcome), "/transactions?outcome=failed"),
)}
${tile("Parties ordering", html`${quorum.working} of ${quorum.parties} ${spare}`)}
${tile("Committers", `${committers.working} of ${committers.all}`)}
</dl>
<section class="card"><h2>Ordered a second <span class="quiet">${throughput.now === undefined ? "" : `now ${count(Math.round(throughput.now))}`}</span></h2>${throughput.plot()}</section>
<h2 class="unseen">Parties</h2>
<div class="parties">${parties.map((party) => partyCard(party, status))}${status.peers?.map(peerCard)}${monitors.length > 0 && html`<section class="card"><h3>Monitoring</h3>${nodeList("", monitors, status)}</section>`}</div>`;
  return { title: "Network", body, isLive: true, asOf: at };
}
