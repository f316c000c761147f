import type { NodeHandle } from "../../model/locations.js";
import { DATABASE_NAME } from "../../node-config/postgres.js";
import type { Cancellation } from "../../os/child-process.js";
import type { Redirection } from "../../runtimes/contract/storage.js";
import { storageOf } from "../../runtimes/nodes.js";
import { commentOut, RESTRICTION } from "./portable.js";
import type { DatabaseTools } from "./tools.js";

/** The password goes from its file into the environment, so it is in no command line. */
function asClient({ port }: NodeHandle, command: string): string {
  return `IFS= read -r PGPASSWORD <config/password; read -r PGUSER <config/username
export PGUSER PGPASSWORD PGHOST=127.0.0.1 PGPORT=${port} PGDATABASE=${DATABASE_NAME} PGCONNECT_TIMEOUT=30
export PGSSLMODE=verify-ca PGSSLROOTCERT=config/tls/ca.pem PGSSLCERT=config/tls/cert.pem PGSSLKEY=config/tls/key.pem
exec ${command}`;
}

/** Postgres's own programs, run where the server runs, so that their release is the server's. */
export function postgresPrograms(node: NodeHandle, run: Cancellation): DatabaseTools {
  const shell = (command: string, files: Redirection = {}) =>
    storageOf(node, run).shell(asClient(node, command), files);
  const succeed = async (command: string, files: Redirection) => {
    const { code, stderr } = await shell(command, files);
    if (code !== 0) throw new Error(stderr || `exit code ${code}`);
  };
  return {
    isReady: async () => (await shell("pg_isready --quiet")).code === 0,
    dump: (output) => succeed("pg_dump --no-password --no-owner --no-privileges", { output }),
    async load(input) {
      if ((await shell("psql --help=commands | grep -q restrict")).code !== 0) commentOut(input, RESTRICTION);
      await succeed("psql -Xqw --single-transaction --set=ON_ERROR_STOP=1 --file=- >/dev/null", { input });
    },
  };
}
