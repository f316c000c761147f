import type { Diagnosis } from "../health/troubles.js";
import type { Sighting } from "./health-watch.js";
import { badge, html, type Html, link, notice } from "./html.js";
import { time } from "./values.js";

export function stateBadge({ available, troubles }: Diagnosis): Html {
  if (!available) return badge("bad", "cannot commit");
  if (troubles.some(({ severity }) => severity === "fault")) return badge("bad", "has a fault");
  return troubles.length > 0 ? badge("warn", "has warnings") : badge("good", "all nodes answer");
}

/** The page's script counts on from this age, so that the browser's clock need not agree with ours. */
export function ageOf(at: number): Html {
  return html`<span data-age="${Date.now() - at}">at ${time(new Date(at).toISOString())}</span>`;
}

/** The state of the network, which every page shows and keeps fresh. */
export function pulseOf(seen: Sighting | Error | undefined): Html {
  if (!seen) return html`<p>${badge("plain", "asking the nodes")}</p>`;
  if (seen instanceof Error) return html`<p>${badge("bad", "not known")} ${seen.message}</p>`;
  return html`<p>${link("/", stateBadge(seen.status))} <span id="health-age">Nodes asked ${ageOf(seen.at)}.</span></p>`;
}

export function faultNotice(seen: Sighting | Error | undefined): Html | false {
  const troubles = seen instanceof Error ? [] : (seen?.status.troubles ?? []);
  const hasFault = troubles.some(({ severity }) => severity === "fault");
  return hasFault && notice("bad", html`<span>Some nodes are not well. ${link("/", "See which")}.</span>`);
}
