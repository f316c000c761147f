import { once } from "node:events";
import type { IncomingMessage, Server } from "node:http";
import type { AddressInfo } from "node:net";
import { FabricXError, messageOf } from "../util/errors.js";
import { EVERY_ADDRESS, isLoopback, whyCannotListen } from "./sockets.js";

/** Gives the port, which the system chooses when 0 is asked for. */
export async function listen(server: Server, address: string, port: number): Promise<number> {
  try {
    // With no address, Node takes IPv6 too where the machine has it.
    await once(server.listen(port, address === EVERY_ADDRESS ? undefined : address), "listening");
    return (server.address() as AddressInfo).port;
  } catch (error) {
    const why = (await whyCannotListen(address, port)) ?? `cannot be opened (${messageOf(error)})`;
    throw new FabricXError(`Port ${port} ${why}. Choose another with --port.`);
  }
}

/** A page of another site can point its own name at loopback, but cannot change the Host header. Any port is let in, for tunnels. */
export function isForLoopback({ headers: { host = "" } }: IncomingMessage): boolean {
  const name = host.toLowerCase().replace(/:\d{1,5}$/, "");
  return isLoopback(name) || name === "[::1]";
}
