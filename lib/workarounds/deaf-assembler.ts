import type { NodeHandle } from "../model/locations.js";
import { highestWitnessed } from "../protocol/quorum.js";
import type { RestartNodes } from "./restart.js";
import { type Sighting, Standstills } from "./standstill.js";

// Fault: an assembler does not notice that its consenter's connection has gone, when the packet that said so was lost.
//   Arma fixes the first ping at an hour, so it waits that long for the next decision. When the connection was to its batcher, it
//   waits a second for each batch before it asks another party, and under load it never catches up.
// Seen as: its height stands still, or crawls, behind the other assemblers', while its consenter decides with the rest.
// Cure: restart it.
// Needed by: orderer 1.0.4.
// Upstream: no issue is known.

/** For each shard: one block a second, and a margin for when the heights are read. */
const CRAWL_PER_SECOND = 1.5;

export interface AssemblerSighting extends Sighting {
  /** The newest of its party's consenter, if that answered. */
  readonly decision?: number;
}

/** An assembler's position is its height. One whose consenter is down or behind has every reason to stand still. */
export class DeafAssemblers {
  readonly #standstills = new Standstills();
  #decided: number | undefined;

  among(assemblers: readonly AssemblerSighting[], shards: number, now = performance.now()): Sighting[] {
    // Under load no two consenters answer alike, so each is held to what the others had at the last look.
    const earlier = this.#decided ?? 0;
    const decisions = assemblers.flatMap(({ decision }) => decision ?? []);
    this.#decided = highestWitnessed(decisions, assemblers.length);
    const fed = assemblers.map((each) => ((each.decision ?? -1) >= earlier ? each : { ...each, runId: undefined }));
    return this.#standstills.among(fed, now, shards * CRAWL_PER_SECOND);
  }
}

export function restartDeafAssembler(assembler: NodeHandle, restart: RestartNodes): Promise<void> {
  return restart([assembler], `${assembler.name} still stays behind the others`);
}
