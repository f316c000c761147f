import type { Client, ClientConfig } from "pg";
import { codeOf, FabricXError, messageOf } from "../errors.js";
import type { DatabaseAddress } from "../plan/types.js";
import { printable } from "../system/text.js";

const CONNECT_TIMEOUT_MS = 10_000;
const NO_WAY_THERE = /^(ECONN|EHOST|ENET|ENOTFOUND|EAI_|ETIMEDOUT)/;

/** An external database, and what opens it. */
export interface DatabaseAccess extends DatabaseAddress {
  readonly password: string;
}

/** No endpoint could be used. */
export class DatabaseUnavailableError extends FabricXError {
  override name = "DatabaseUnavailableError";

  constructor(
    name: string,
    readonly causes: string,
    /** A server answered, so the nodes would be turned away too. */
    readonly wasRefused: boolean,
  ) {
    super(`The database ${name} cannot be used from this machine (${causes}).`);
  }
}

export async function connectTo(config: ClientConfig): Promise<Client> {
  const { Client } = await import("pg");
  const client = new Client({ connectionTimeoutMillis: CONNECT_TIMEOUT_MS, ...config });
  // The running query gets the same error.
  await client.on("error", () => {}).connect();
  return client;
}

/** A connection to the first endpoint that takes writes, which is the one that the committer uses. */
export async function connectToExternal(access: DatabaseAccess, options?: string): Promise<Client> {
  const { name, endpoints, database, username: user, password, caCert: ca } = access;
  const causes: string[] = [];
  let wasRefused = false;
  for (const endpoint of endpoints) {
    const [host, port] = endpoint.split(":") as [string, string];
    try {
      // Without `host` here, the certificate of an address would be held against "localhost".
      const client = await connectTo({
        host,
        port: Number(port),
        database,
        user,
        password,
        options,
        ssl: { ca, host },
      });
      const { rows } = await client.query<{ standby: boolean }>("SELECT pg_is_in_recovery() AS standby");
      if (!rows[0]?.standby) return client;
      await client.end();
      causes.push(`${endpoint}: it is a standby`);
    } catch (error) {
      wasRefused ||= !NO_WAY_THERE.test(String(codeOf(error))) && !/timeout/.test(messageOf(error));
      causes.push(`${endpoint}: ${printable(messageOf(error) || String(codeOf(error)))}`);
    }
  }
  throw new DatabaseUnavailableError(name, causes.join("; "), wasRefused);
}
