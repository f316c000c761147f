import type { Period } from "../ledger/indexing/schema.js";
import { isFailure, type Outcome } from "../ledger/outcome.js";
import { html, type Html } from "./html.js";
import { count } from "./values.js";

const WIDTH = 600;
const HEIGHT = 100;

export interface Span {
  readonly words: string;
  readonly barWords: string;
  readonly seconds: Period;
  readonly bars: number;
}

export const SPANS = new Map<string, Span>([
  ["10m", { words: "10 minutes", barWords: "10 s", seconds: 10, bars: 60 }],
  ["1h", { words: "1 hour", barWords: "a minute", seconds: 60, bars: 60 }],
  ["1d", { words: "1 day", barWords: "half an hour", seconds: 1800, bars: 48 }],
  ["60d", { words: "60 days", barWords: "a day", seconds: 86_400, bars: 60 }],
]);

/** The next of 1, 2 and 5 times a power of ten. */
export function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return [1, 2, 5, 10].map((step) => step * power).find((step) => step >= value)!;
}

const KINDS = { bad: "failed", good: "committed", plain: "resent, probes and config" } as const;
const toneOf = (outcome: Outcome) => (outcome === "COMMITTED" ? "good" : isFailure(outcome) ? "bad" : "plain");

/** Stacked bars, with the failures at the bottom. `first` is the number of the period at the left. */
export function outcomeChart(
  span: Span,
  first: number,
  counts: readonly { number: number; outcome: Outcome; count: number }[],
): Html {
  const bars = Array.from({ length: span.bars }, () => ({ bad: 0, good: 0, plain: 0 }));
  for (const each of counts) bars[each.number - first]![toneOf(each.outcome)] += each.count;
  const top = roundUp(Math.max(2, ...bars.map(({ bad, good, plain }) => bad + good + plain)));
  const width = WIDTH / span.bars;
  const tones = Object.keys(KINDS) as (keyof typeof KINDS)[];
  const shapes = bars.flatMap((bar, at) => {
    const start = new Date((first + at) * span.seconds * 1000).toISOString().replace(".000", "");
    let y = HEIGHT;
    return tones
      .filter((tone) => bar[tone] > 0)
      .map((tone) => {
        // One failure among thousands must still be seen.
        const height = Math.max(1, (HEIGHT * bar[tone]) / top);
        y -= height;
        return html`<rect class="${tone}" x="${(at * width + 1).toFixed(1)}" y="${y.toFixed(1)}" width="${(width - 2).toFixed(1)}" height="${height.toFixed(1)}"><title>${count(bar[tone])} ${KINDS[tone]} from ${start}</title></rect>`;
      });
  });
  const sums = tones
    .map((tone) => ({ tone, sum: bars.reduce((sum, bar) => sum + bar[tone], 0) }))
    .filter(({ sum }) => sum > 0);
  const said = sums.map(({ tone, sum }) => `${count(sum)} ${KINDS[tone]}`);
  const legend = sums.map(({ tone }, at) => html`<span class="legend ${tone}">${said[at]}</span>`);
  return html`<figure class="plot">
<div class="scale"><span>${count(top)}</span><span>${count(top / 2)}</span><span>0</span></div>
<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" preserveAspectRatio="none" role="img" aria-label="In the last ${span.words}: ${said.join(", ") || "none"}">
<path class="grid" d="M0 0H${WIDTH}M0 ${HEIGHT / 2}H${WIDTH}M0 ${HEIGHT}H${WIDTH}"/>${shapes}
</svg>
<figcaption><span>${span.words} ago</span><span>${legend}</span><span>now</span></figcaption>
</figure>`;
}
