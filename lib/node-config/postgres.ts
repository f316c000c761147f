import type { Plan, PlannedNode } from "../model/plan.js";
import { EVERY_ADDRESS } from "../os/sockets.js";
import { expected } from "../util/errors.js";
import { identityOf, type Material, type NodeFiles, organisationOf, tlsFiles, withSettings } from "./material.js";
import { configPath, DATA_PATH, POSTGRES_START_SCRIPT } from "./paths.js";

export const DATABASE_NAME = "postgres";
export const POSTGRES_CONFIG_FILE = "postgresql.conf";

/** Each password has a role of its own, so that the old and the new can both work for a while. */
export function databaseUserOf(generation: number): string {
  return generation === 1 ? "fabricx" : `fabricx_${generation}`;
}

// The database appears under its final name only when it is whole, so a kill during initdb loses nothing.
// The runtime knows that no server is running, where Postgres would take any process with its old pid for one.
const startScript = `set -eu
node="\${NODE_FOLDER:-$PWD}"
data="$node/${DATA_PATH}"
if [ ! -d "$data" ]; then
  rm -rf "$data.new"
  read -r user <"$node/config/username"
  initdb --pgdata="$data.new" --username="$user" --pwfile="$node/config/password" \\
    --auth=scram-sha-256 --encoding=UTF8 --locale=C --data-checksums
  mv "$data.new" "$data"
fi
rm -f "$data/postmaster.pid"
exec postgres -D "$data" -c config_file="$node/config/${POSTGRES_CONFIG_FILE}" -c hba_file="$node/config/pg_hba.conf"
`;

interface Context {
  readonly node: Pick<PlannedNode, "name" | "mspId" | "listenAddress" | "port" | "settings">;
  readonly plan: Pick<Plan, "databasePasswordGeneration">;
  readonly material: Material;
}

export function postgresFiles({ plan, node, material }: Context): NodeFiles {
  const fromData = (file: string) => `../../${configPath(file)}`;
  const parameters = {
    // To Postgres, unlike the programs in Go, 0.0.0.0 means IPv4 alone.
    listen_addresses: node.listenAddress === EVERY_ADDRESS ? "*" : node.listenAddress,
    port: node.port,
    unix_socket_directories: "",
    ssl: "on",
    ssl_cert_file: fromData("tls/cert.pem"),
    ssl_key_file: fromData("tls/key.pem"),
    ssl_ca_file: fromData("tls/ca.pem"),
    // Containers get only 64 MB of /dev/shm.
    dynamic_shared_memory_type: "mmap",
    // A failed statement is logged with its parameters, which are ledger values.
    log_min_error_statement: "panic",
  };
  const lines = Object.entries(withSettings(parameters, node.settings)).map(
    ([name, value]) => `${name} = '${String(value)}'\n`,
  );
  return {
    [POSTGRES_START_SCRIPT]: startScript,
    [POSTGRES_CONFIG_FILE]: lines.join(""),
    "pg_hba.conf": "hostssl all all all scram-sha-256 clientcert=verify-ca\n",
    username: `${databaseUserOf(plan.databasePasswordGeneration)}\n`,
    password: expected(material.databasePassword, "the database password"),
    ...tlsFiles("tls", identityOf(material, node).tls),
    "tls/ca.pem": organisationOf(material, node.mspId).tlsCaCert,
  };
}
