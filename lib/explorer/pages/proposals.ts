import { type ListedProposal, listProposals } from "../../consortium/listing.js";
import type { Network } from "../../model/network.js";
import { badge, type Content, facts, html, list, notice, type Tone } from "../html.js";
import type { Page } from "../page.js";
import { cut } from "../values.js";

const MAX_LINE = 1000;

const STATES: Readonly<Record<ListedProposal["state"], readonly [Tone, string]>> = {
  open: ["warn", "waits for signatures"],
  complete: ["good", "has its signatures, and waits for an up"],
  stale: ["plain", "sent or overtaken"],
  ahead: ["warn", "builds on a later state than this machine has seen"],
};

function proposalSection({ id, state, changes, signedBy, missing }: ListedProposal): Content {
  const isLive = state === "open" || state === "complete";
  const signatures = facts({
    "Signed by": signedBy.join(", ") || "nobody",
    Missing: missing.length > 0 ? missing.join(", ") : undefined,
  });
  return html`<section class="card"><h2><code>${id}</code> ${badge(...STATES[state])}</h2>
${list(changes.map((line) => cut(line, MAX_LINE)))}${isLive && signatures}</section>`;
}

async function contentOf(network: Network): Promise<Content> {
  const { consortium } = network.manifest;
  if (!consortium) return notice("plain", "One stack holds all of this network, so its changes need no proposal.");
  if (consortium.folder === undefined) {
    return notice(
      "plain",
      html`<span>This network shares its files through outputs. Save them to a folder.</span> <code>fabricx proposals --folder DIR</code>`,
    );
  }
  const { proposals, refused } = await listProposals(network, { folder: consortium.folder });
  return [
    refused.map(({ message }) => notice("bad", cut(message, MAX_LINE))),
    proposals.length === 0 ? html`<p class="quiet">Nothing is proposed.</p>` : proposals.map(proposalSection),
  ];
}

export async function proposalsPage(network: Network): Promise<Page> {
  return { title: "Proposals", body: await contentOf(network), isLive: true };
}
