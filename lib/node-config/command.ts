import { isOrderingRole, type Role, usesDatabase } from "../args/roles.js";
import type { Plan, PlannedNode } from "../model/plan.js";
import { committerRelease, FIRST_VERSIONS, type ProgramVersions, withoutDigest } from "../model/releases.js";
import { shellWord } from "../util/quoting.js";
import { CONFIG_FILE, configPath, POSTGRES_START_SCRIPT } from "./paths.js";

export type NodeProgram = "arma" | "committer" | "mock" | "postgres" | "prometheus" | "grafana" | "fabricx";

/** How a node is run, on any runtime. It holds no secret. */
export interface NodeCommand {
  readonly program: NodeProgram;
  /** For Postgres and Grafana, the arguments of `sh`. */
  readonly args: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  readonly stopSignal: "SIGTERM" | "SIGINT";
  /** Of Arma or the committer, when it is not 1.0.4. */
  readonly version?: string;
  /** The arguments of a run of the same program that must succeed before each start. */
  readonly setUp?: readonly string[];
}

/** SIGTERM would make Postgres wait for its clients. */
export const POSTGRES_COMMAND: NodeCommand = {
  program: "postgres",
  args: [configPath(POSTGRES_START_SCRIPT)],
  env: {},
  stopSignal: "SIGINT",
};

const UPSTREAM_NAMES: Partial<Record<Role, string>> = { consenter: "consensus", validator: "vc" };

export function programOf(role: Role): NodeProgram {
  if (role === "postgres" || role === "prometheus" || role === "grafana") return role;
  if (role === "metrics") return "fabricx";
  if (role === "orderer") return "mock";
  return isOrderingRole(role) ? "arma" : "committer";
}

/** The service and the config file, as upstream's programs take them. */
export function serviceArguments(role: Role): string[] {
  return [UPSTREAM_NAMES[role] ?? role, "--config", configPath(CONFIG_FILE)];
}

/** What the committer's config has no key for, but its driver reads. */
function databaseEnvironment({ partyId }: PlannedNode, { databases }: Pick<Plan, "databases">): Record<string, string> {
  const external = databases.find((each) => each.partyId === partyId);
  if (!external) return { PGSSLCERT: configPath("tls/cert.pem"), PGSSLKEY: configPath("tls/key.pem") };
  // Without these it would settle for a standby, and wait two minutes on a server that is gone.
  return { PGCONNECT_TIMEOUT: "10", ...(external.kind === "postgres" && { PGTARGETSESSIONATTRS: "read-write" }) };
}

export function versionOf(program: NodeProgram, versions: ProgramVersions = FIRST_VERSIONS): string | undefined {
  if (program !== "arma" && program !== "committer") return undefined;
  const key = program === "arma" ? "orderer" : program;
  const version = withoutDigest(versions[key]);
  return version === FIRST_VERSIONS[key] ? undefined : version;
}

/** What goes before `args` to run the program at this path. */
export function entryPointOf({ setUp }: Pick<NodeCommand, "setUp">, path: string): string[] {
  return setUp ? ["/bin/sh", "-c", `"$0" ${setUp.map(shellWord).join(" ")} && exec "$0" "$@"`, path] : [path];
}

export function commandOf(node: PlannedNode, plan: Pick<Plan, "databases" | "versions">): NodeCommand {
  const program = programOf(node.role);
  if (program === "postgres") return POSTGRES_COMMAND;
  const { cpus, memoryMegabytes } = node.limits;
  const env = {
    ...(program === "arma" && { FABRIC_LOGGING_SPEC: logSpecOf(node) }),
    // gRPC would ask the outside DNS for a TXT record of each neighbour, and wait 10 s where there is none.
    ...(program === "committer" && { GRPC_ENABLE_TXT_SERVICE_CONFIG: "false" }),
    ...(usesDatabase(node.role) && databaseEnvironment(node, plan)),
    ...(cpus && { GOMAXPROCS: String(Math.ceil(cpus)) }),
    // Go collects harder near this mark, before the kernel kills the node at the limit.
    ...(memoryMegabytes && { GOMEMLIMIT: `${Math.floor(memoryMegabytes * 0.9)}MiB` }),
  };
  const args = [...(program === "arma" ? [] : ["start"]), ...serviceArguments(node.role)];
  const version = versionOf(program, plan.versions);
  // It makes only what is missing, so it also serves a database that was upgraded, restored or emptied.
  const makesTables = node.role === "validator" && committerRelease(plan.versions).needsInitDb;
  return {
    program,
    args,
    env,
    stopSignal: "SIGTERM",
    ...(version && { version }),
    ...(makesTables && { setUp: ["init-db", "--config", configPath(CONFIG_FILE)] }),
  };
}

/** A shell test that is true once a port is open. It needs only sh, and leaves nothing in the node's log. */
export function listeningTest(port: number): string[] {
  const local = port.toString(16).toUpperCase().padStart(4, "0");
  const isOpen = `case $l.$s in *:${local}.0A) exit 0;; esac`;
  return ["/bin/sh", "-c", `for f in /proc/net/tcp*; do while read -r _ l _ s _; do ${isOpen}; done <$f; done; exit 1`];
}

export function logSpecOf(node: PlannedNode): string {
  return `${(node.settings.logLevel as string | undefined) ?? "info"}:grpc=error`;
}
