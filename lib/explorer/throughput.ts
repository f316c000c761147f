import { html, type Html } from "./html.js";
import { roundUp } from "./outcome-chart.js";
import { count } from "./values.js";

const SPAN_MS = 300_000;
const SHORTEST_SPAN_MS = 60_000;
const WIDTH = 600;
const HEIGHT = 100;

interface Point {
  readonly at: number;
  readonly perSecond: number;
}

/** Transactions a second over the last minutes, from readings of the ledger's own count. */
export class Throughput {
  #points: Point[] = [];
  #last: { at: number; transactions: number } | undefined;

  note(transactions: number | null, at = Date.now()): void {
    if (transactions === null || at === this.#last?.at) return;
    if (this.#last) {
      // The count falls after a restore, or when the highest copy stops answering.
      const perSecond = (1000 * Math.max(0, transactions - this.#last.transactions)) / (at - this.#last.at);
      this.#points = [...this.#points.filter((point) => point.at > at - SPAN_MS), { at, perSecond }];
    }
    this.#last = { at, transactions };
  }

  get now(): number | undefined {
    return this.#points.at(-1)?.perSecond;
  }

  plot(now = Date.now()): Html {
    const points = this.#points.filter(({ at }) => at > now - SPAN_MS);
    const span = Math.max(SHORTEST_SPAN_MS, now - (points[0]?.at ?? now));
    const peak = Math.max(0, ...points.map(({ perSecond }) => perSecond));
    const top = roundUp(Math.max(peak, 2));
    const xOf = (at: number) => (WIDTH * (1 - (now - at) / span)).toFixed(1);
    const line = points
      .map(({ at, perSecond }) => `${xOf(at)},${(HEIGHT * (1 - perSecond / top)).toFixed(1)}`)
      .join(" ");
    const first = points[0];
    const last = points.at(-1);
    const area = first && last ? `${xOf(first.at)},${HEIGHT} ${line} ${xOf(last.at)},${HEIGHT}` : "";
    return html`<figure class="plot">
<div class="scale"><span>${count(top)}</span><span>${count(top / 2)}</span><span>0</span></div>
<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" preserveAspectRatio="none" role="img" aria-label="Transactions a second, at most ${count(Math.round(peak))}">
<path class="grid" d="M0 0H${WIDTH}M0 ${HEIGHT / 2}H${WIDTH}M0 ${HEIGHT}H${WIDTH}"/><polygon points="${area}"/><polyline points="${line}"/>
</svg>
<figcaption><span>${Math.round(span / 1000)} s ago</span><span>now</span></figcaption>
</figure>`;
  }
}
