import type { Problem } from "../util/errors.js";

export const TOPICS = ["programs", "versions", "runtime", "ports", "disk", "memory", "clock", "proxy"] as const;
export type Topic = (typeof TOPICS)[number];

/** One thing that was checked. A problem would fail `up` or the network, and a warning may. */
export interface Finding {
  readonly topic: Topic;
  readonly state: "ok" | "unknown" | "warning" | "problem";
  readonly text: string;
  readonly fix?: string;
}

export const fine = (topic: Topic, text: string): Finding => ({ topic, state: "ok", text });

export function problemsAs(topic: Topic, problems: readonly Problem[]): Finding[] {
  return problems.map(({ message, fix }) => ({ topic, state: "problem", text: message, fix }));
}

export const gigabytes = (bytes: number) => `${(bytes / 1e9).toFixed(1)} GB`;
