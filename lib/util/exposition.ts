export type Sample = readonly [value: number | null | undefined, labels?: Readonly<Record<string, string>>];

export interface Metric {
  readonly name: string;
  readonly help: string;
  /** One without a value is left out. */
  readonly samples: readonly Sample[];
}

const escaped = (text: string) => text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n");

function sampleLine(name: string, [value, labels = {}]: Sample): string[] {
  const pairs = Object.entries(labels).map(([key, text]) => `${key}="${escaped(text)}"`);
  return typeof value === "number" ? [`${name}{${pairs.join(",")}} ${value}`] : [];
}

/** Makes metrics whose names start alike and whose samples share some labels. */
export function metricsWith(prefix: string, common: Readonly<Record<string, string>>) {
  return (name: string, help: string, ...samples: Sample[]): Metric => ({
    name: prefix + name,
    help,
    samples: samples.map(([value, labels]) => [value, { ...common, ...labels }]),
  });
}

/** Prometheus's text format, in which a name may be described only once. */
export function expose(metrics: readonly Metric[]): string {
  const described = [...new Map(metrics.map(({ name, help }) => [name, help]))].flatMap(([name, help]) => {
    const samples = metrics.filter((metric) => metric.name === name).flatMap((metric) => metric.samples);
    const lines = samples.flatMap((sample) => sampleLine(name, sample));
    const type = name.endsWith("_total") ? "counter" : "gauge";
    return lines.length === 0 ? [] : [`# HELP ${name} ${help}`, `# TYPE ${name} ${type}`, ...lines];
  });
  return [...described, ""].join("\n");
}
