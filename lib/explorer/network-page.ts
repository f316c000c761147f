import { isCommitterRole } from "../args/roles.js";
import type { Diagnosis } from "../health/troubles.js";
import type { NodeStatus, PeerStatus } from "../lifecycle/status.js";
import type { Manifest } from "../model/manifest.js";
import type { PlannedParty } from "../model/plan.js";
import { badge, type Content, html, type Html, link, notice, type Tone } from "./html.js";
import type { Page } from "./page.js";
import type { Throughput } from "./throughput.js";
import { count } from "./values.js";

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

export function networkPage(status: Diagnosis, manifest: Manifest, throughput: Throughput): Page {
  const parties = [...manifest.parties, ...(manifest.otherCommitters ?? [])];
  const { available, height, transactions, quorum, committers, monitors, ordering } = status;
  const tile = (name: string, content: Content) => html`<div class="card"><dt>${name}</dt><dd>${content}</dd></div>`;
  const hasFault = status.troubles.some(({ severity }) => severity === "fault");
  const state = !available
    ? badge("bad", "cannot commit")
    : hasFault
      ? badge("warn", "degraded")
      : badge("good", "all nodes run");
  const spare = html`<small>${ordering === "dev" ? "development orderer" : `${quorum.needed} needed`}</small>`;
  const body = html`${troubleNotices(status)}
<dl class="tiles">
${tile("State", state)}
${tile("Blocks", height ? link("/blocks", count(height)) : "-")}
${tile("Transactions", transactions === null ? "-" : count(transactions))}
${tile("Parties ordering", html`${quorum.working} of ${quorum.parties} ${spare}`)}
${tile("Committers", `${committers.working} of ${committers.all}`)}
</dl>
<section class="card"><h2>Transactions a second <span class="quiet">${throughput.now === undefined ? "" : `now ${count(Math.round(throughput.now))}`}</span></h2>${throughput.plot()}</section>
<h2 class="unseen">Parties</h2>
<div class="parties">${parties.map((party) => partyCard(party, status))}${status.peers?.map(peerCard)}${monitors.length > 0 && html`<section class="card"><h3>Monitoring</h3>${nodeList("", monitors, status)}</section>`}</div>`;
  return { title: "Network", body, isLive: true };
}
