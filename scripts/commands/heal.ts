import { readView } from "../../lib/exporter/view.js";
import { healOwnSite } from "../../lib/supervisor/pod-healer.js";
import { interruption, type Result } from "../output.js";

export interface HealOptions {
  readonly view: string;
}

export async function heal({ view }: HealOptions): Promise<Result> {
  await healOwnSite(readView(view), interruption());
  return { json: null, text: "" };
}
