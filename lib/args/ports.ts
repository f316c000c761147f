import type { MonitorRole, PartyRole } from "./roles.js";

export const MAX_PARTY_ID = 10;
/** The committers of organisations that own no party take the ids above the parties'. */
export const MAX_OTHER_MEMBERS = 10;
export const MAX_SHARDS = 7;
export const MAX_REPLICAS = 16;
export const METRICS_OFFSET = 10_000;
/** The highest port whose metrics port still exists. */
export const MAX_PORT = 65_535 - METRICS_OFFSET;

const FIRST_BAND = 17_000;
const BAND_WIDTH = 100;
const PARTY_WIDTH = 20;
const FIRST_NODE_PORT = 30_000;
const NODE_PORTS = 2768;
const FIRST_INNER_PORT = 40_000;

/** Of a role's second node, its third, and so on. */
const FURTHER_OFFSETS: Readonly<Partial<Record<PartyRole, readonly number[]>>> = {
  batcher: [4, 5, 6, 7, 8, 9],
  validator: [16, 17],
  verifier: [18],
  query: [19],
};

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

/** From the band's start. The first party begins at +10. */
export const MONITOR_OFFSET: Readonly<Record<MonitorRole, number>> = { prometheus: 1, grafana: 2, metrics: 3 };

export function bandStart(band: number): number {
  return FIRST_BAND + BAND_WIDTH * band;
}

/** Whether a party's twenty ports have one for this node. */
export function hasPortInBand(role: PartyRole, replica: number): boolean {
  return replica - 1 <= (FURTHER_OFFSETS[role]?.length ?? 0);
}

/**
 * Depends on nothing but its arguments, so adding or reordering parties never moves a node.
 * A replica with no port in the band gets one that is unique only within its network, for use inside a container.
 */
export function computedPort(basePort: number, partyId: number, role: PartyRole, replica = 1): number {
  const offset = replica === 1 ? ROLE_OFFSET[role] : FURTHER_OFFSETS[role]?.[replica - 2];
  if (offset === undefined) return FIRST_INNER_PORT + 400 * (partyId - 1) + 20 * ROLE_OFFSET[role] + replica;
  return basePort + 10 + PARTY_WIDTH * (partyId - 1) + offset;
}

/** The port that a cluster's machines open for a node. A port in Kubernetes's range is its own. */
export function nodePortFor(port: number): number {
  if (port >= FIRST_NODE_PORT && port < FIRST_NODE_PORT + NODE_PORTS) return port;
  return FIRST_NODE_PORT + ((((port - FIRST_BAND) % NODE_PORTS) + NODE_PORTS) % NODE_PORTS);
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
