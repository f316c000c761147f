import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { isMonitorRole } from "../args/roles.js";
import { CommitterApi } from "../ledger/committers.js";
import { type NodeHandle, NO_PORT } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { EVERY_ADDRESS, LOOPBACK } from "../os/sockets.js";
import type { KeyPair } from "../pki/types.js";
import { capabilitiesOf } from "../runtimes/nodes.js";
import { Tunnel } from "../runtimes/tunnel.js";
import { codeOf, messageOf } from "../util/errors.js";
import { within } from "../util/wait.js";

const PATIENCE_MS = 3000;
/** A busy engine or cluster takes seconds to open the way. */
const TUNNEL_PATIENCE_MS = 8000;
/** So that a node's time is not spent in a queue for its engine. */
const TUNNELS_AT_ONCE = 12;
/** Asks Postgres whether it speaks TLS. It answers with one letter. */
const SSL_REQUEST = Buffer.from("0000000804d2162f", "hex");

/** Ends when the other side has said anything at all. A whole handshake leaves no error in the node's log. */
async function greet(socket: Socket, { role }: NodeHandle, { cert, key }: KeyPair): Promise<void> {
  if (role === "postgres") {
    socket.write(SSL_REQUEST);
    const [answer] = (await once(socket, "data")) as [Buffer];
    if (answer.toString() !== "S") return;
  }
  // Nothing is sent or believed, so it does not matter whose certificate comes back.
  const secure = connectTls({
    socket,
    cert,
    key,
    ALPNProtocols: role === "postgres" ? [] : ["h2"],
    rejectUnauthorized: false,
  });
  secure.on("error", () => {});
  try {
    await once(secure, "secureConnect");
    await new Promise<void>((resolve) => secure.end(resolve));
  } catch (error) {
    if (!/^(ERR_SSL|EPROTO)/.test(String(codeOf(error)))) throw error;
  }
}

async function whyPortIsSilent(node: NodeHandle, tls: KeyPair): Promise<string | undefined> {
  const { location, port, listenAddress } = node;
  const tunnel = capabilitiesOf(node).isLocal ? undefined : new Tunnel({ location, port });
  const patienceMs = tunnel ? TUNNEL_PATIENCE_MS : PATIENCE_MS;
  const socket = tunnel
    ? connect(tunnel.path)
    : connect(port, listenAddress === EVERY_ADDRESS ? LOOPBACK : listenAddress);
  const closed = new Promise<false>((resolve) => socket.on("error", () => {}).once("close", () => resolve(false)));
  const greeted = once(socket, "connect")
    .then(() => greet(socket, node, tls))
    .then(
      () => true,
      () => false,
    );
  const hasAnswered = await within(patienceMs, Promise.race([greeted, closed.then(() => socket.bytesRead > 1)]));
  socket.destroy();
  tunnel?.close();
  if (hasAnswered === undefined) return `no answer in ${patienceMs / 1000} s`;
  // A tunnel into a container needs bash, which the monitors' official images lack.
  if (tunnel && isMonitorRole(node.role)) return undefined;
  return hasAnswered ? undefined : (tunnel?.failure ?? "its port is closed");
}

/** The answer comes from the database, so this also covers one that runs elsewhere. */
async function whyQueryIsSilent(node: NodeHandle, { connection }: Network): Promise<string | undefined> {
  const own = connection.committers.find(({ partyId }) => partyId === node.partyId);
  const query = own && [own.query, ...(own.queryReplicas ?? [])].find((each) => each.node === node.name);
  if (!query) return undefined;
  const api = new CommitterApi({ partyId: node.partyId, sidecar: own.sidecar, query }, connection.identity.tls);
  const patienceMs = query.tunnel ? TUNNEL_PATIENCE_MS : PATIENCE_MS;
  const asked = api.policies().then(
    () => ({ why: undefined }),
    (error: unknown) => ({ why: messageOf(error) }),
  );
  const answer = await within(patienceMs, asked);
  api.close();
  return answer ? answer.why : `no answer from it or its database in ${patienceMs / 1000} s`;
}

/** Finds the nodes that run and do not answer, such as frozen ones. Each node is asked once. */
export class RollCall {
  readonly #answers = new Map<string, Promise<string | undefined>>();
  readonly #lanes = Array.from({ length: TUNNELS_AT_ONCE }, (): Promise<unknown> => Promise.resolve());

  constructor(private readonly network: Network) {}

  whySilent(node: NodeHandle): Promise<string | undefined> {
    const answer = this.#answers.get(node.name) ?? this.#ask(node);
    this.#answers.set(node.name, answer);
    return answer;
  }

  async #ask(node: NodeHandle): Promise<string | undefined> {
    if (node.role === "query") return whyQueryIsSilent(node, this.network);
    if (node.port === NO_PORT || this.network.isSeenFromPod) return undefined;
    const ask = () => whyPortIsSilent(node, this.network.connection.identity.tls);
    if (capabilitiesOf(node).isLocal) return ask();
    const turn = this.#lanes.shift()!.then(ask, ask);
    this.#lanes.push(turn);
    return turn;
  }
}
