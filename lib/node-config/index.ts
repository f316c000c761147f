import { isMonitorRole, isOrderingRole, type Role } from "../args/roles.js";
import { committerFiles } from "./committer.js";
import { devOrdererFiles } from "./dev-orderer.js";
import type { NodeContext, NodeFiles } from "./material.js";
import { ordererFiles } from "./orderer.js";
import { CONFIG_FILE } from "./paths.js";
import { POSTGRES_CONFIG_FILE, postgresFiles } from "./postgres.js";

export function needsGenesis(role: Role): boolean {
  return isOrderingRole(role) || role === "sidecar" || role === "orderer";
}

export function filesOf(context: NodeContext): NodeFiles {
  const { role } = context.node;
  if (isMonitorRole(role) || role === "shipper") throw new Error(`Internal error: ${role} is no node of the ledger.`);
  if (role === "postgres") return postgresFiles(context);
  if (role === "orderer") return devOrdererFiles(context);
  return isOrderingRole(role) ? ordererFiles(role, context) : committerFiles(role, context);
}

/** The text of the one file that holds a node's settings. */
export function mainConfigOf(files: Readonly<Record<string, string | Buffer>>): string {
  return (files[CONFIG_FILE] ?? files[POSTGRES_CONFIG_FILE] ?? "").toString();
}
