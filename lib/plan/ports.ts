import type { PartyRole } from "./roles.js";

export const MAX_PARTY_ID = 10;
export const MAX_SHARDS = 7;
export const METRICS_OFFSET = 10_000;
/** The highest port whose metrics port still exists. */
export const MAX_PORT = 65_535 - METRICS_OFFSET;

const FIRST_BAND = 17_000;
const BAND_WIDTH = 100;
const PARTY_WIDTH = 20;
const SECOND_SHARD_OFFSET = 4;

const ROLE_OFFSET: Readonly<Record<PartyRole, number>> = {
  router: 0,
  batcher: 1,
  consenter: 2,
  assembler: 3,
  sidecar: 10,
  coordinator: 11,
  validator: 12,
  verifier: 13,
  query: 14,
  postgres: 15,
};

export function bandStart(band: number): number {
  return FIRST_BAND + BAND_WIDTH * band;
}

/** Depends on nothing but its arguments, so adding or reordering parties never moves a node. */
export function computedPort(basePort: number, partyId: number, role: PartyRole, replica = 1): number {
  const offset = replica === 1 ? ROLE_OFFSET[role] : SECOND_SHARD_OFFSET + replica - 2;
  return basePort + 10 + PARTY_WIDTH * (partyId - 1) + offset;
}

export const MAX_BASE_PORT = MAX_PORT - 10 - PARTY_WIDTH * MAX_PARTY_ID;
/** Higher bands would run into the metrics ports of band 0. */
export const MAX_BAND = 97;

/** The lowest band whose ports, for parties up to this id, are all outside `taken`. */
export function firstFreeBand(highestPartyId: number, taken: ReadonlySet<number>): number | undefined {
  for (let band = 0; band <= MAX_BAND; band++) {
    const first = computedPort(bandStart(band), 1, "router");
    const ports = Array.from({ length: PARTY_WIDTH * highestPartyId }, (_, index) => first + index);
    if (ports.every((port) => !taken.has(port) && !taken.has(port + METRICS_OFFSET))) return band;
  }
  return undefined;
}
