export const ORDERING_ROLES = ["router", "batcher", "consenter", "assembler"] as const;
export const COMMITTER_ROLES = ["sidecar", "coordinator", "validator", "verifier", "query", "postgres"] as const;
export const PARTY_ROLES = [...ORDERING_ROLES, ...COMMITTER_ROLES] as const;

/** They watch a network, which works the same without them. `metrics` is `fabricx metrics`. */
export const MONITOR_ROLES = ["prometheus", "grafana", "metrics"] as const;

export const REPLICATED_ROLES = ["validator", "verifier", "query"] as const;

/** They hold transactions under way or policies in memory, which are wrong for a database that has started anew. */
export const SERVICES_THAT_CACHE_STATE: readonly Role[] = ["coordinator", "validator", "verifier"];

export type ReplicatedRole = (typeof REPLICATED_ROLES)[number];
export type OrderingRole = (typeof ORDERING_ROLES)[number];
export type CommitterRole = (typeof COMMITTER_ROLES)[number];
export type MonitorRole = (typeof MONITOR_ROLES)[number];
export type PartyRole = OrderingRole | CommitterRole;
/**
 * `orderer` is the one process that stands for every ordering node under `ordering: "dev"`. A `shipper` belongs to a
 * continuous backup, and is in no plan.
 */
export type Role = PartyRole | MonitorRole | "orderer" | "shipper";

export function isOrderingRole(role: Role): role is OrderingRole {
  return (ORDERING_ROLES as readonly Role[]).includes(role);
}

export function isCommitterRole(role: Role): role is CommitterRole {
  return (COMMITTER_ROLES as readonly Role[]).includes(role);
}

export function isMonitorRole(role: Role): role is MonitorRole {
  return (MONITOR_ROLES as readonly Role[]).includes(role);
}

/** Whether applications connect to the role. */
export function servesClients(role: Role): boolean {
  return ["router", "assembler", "sidecar", "query", "orderer"].includes(role);
}

export function holdsLedgerData(role: Role): boolean {
  return ["batcher", "consenter", "assembler", "sidecar", "postgres"].includes(role);
}

/** Whether the role writes files that must outlive it. Those of a router and of Prometheus are no ledger data. */
export function keepsFiles(role: Role): boolean {
  return role === "router" || role === "prometheus" || holdsLedgerData(role);
}

/** Whether the role would do harm if it started on an empty volume by itself. */
export function isHeldWhenEmpty(role: Role): boolean {
  return role === "batcher" || role === "postgres";
}

/** Whether a backup pauses it. The other roles only hold copies of what these decide. */
export function decidesOrder(role: Role): boolean {
  return role === "batcher" || role === "consenter";
}

export function usesDatabase(role: Role): role is "validator" | "query" {
  return role === "validator" || role === "query";
}

/** The roles of the same party that must listen before this one can. */
export const STARTS_AFTER: Readonly<Partial<Record<Role, readonly Role[]>>> = {
  validator: ["postgres"],
  query: ["postgres"],
  coordinator: ["validator", "verifier"],
  sidecar: ["coordinator"],
};
