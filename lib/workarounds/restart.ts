import type { NodeHandle } from "../model/locations.js";

/** Has these nodes start again, and tells the user why. Commands stop and start them; the healer aborts them. */
export type RestartNodes = (nodes: readonly NodeHandle[], reason: string) => Promise<void>;

/** How long a node may stand still behind the others while they go on ordering. */
export const HUNG_MS = 20_000;
