import type { Socket } from "node:net";
import { text } from "node:stream/consumers";
import { WebSocket } from "ws";
import { FabricXError } from "../../util/errors.js";
import { printable } from "../../util/text.js";
import type { CommandStream } from "../contract/node-shell.js";
import { type Cluster, ClusterRefusalError, type Query } from "./cluster.js";
import { CONTAINER, pathOf } from "./objects.js";

// The API server carries a pod's streams in one WebSocket. The first byte of each message says which.

const PROTOCOL = "v4.channel.k8s.io";
const HANDSHAKE_TIMEOUT_MS = 30_000;
/** Proxies and the kubelet close a stream that is silent for long. */
const PING_EVERY_MS = 20_000;
export const Channel = { stdin: 0, stdout: 1, stderr: 2, status: 3 } as const;

export interface PodAddress {
  readonly cluster: Cluster;
  readonly namespace: string;
  readonly pod: string;
}

export type FrameWriter = (chunk: Buffer, channel: number) => void;

export interface PodStream extends CommandStream {
  readonly flow: Pick<WebSocket, "pause" | "resume">;
}

async function open(at: PodAddress, action: string, query: Query, write: FrameWriter): Promise<PodStream> {
  const { cluster, namespace, pod } = at;
  const { agent, headers } = await cluster.login();
  const url = cluster.urlOf(`${pathOf("Pod", namespace, pod)}/${action}`, query);
  const socket = new WebSocket(url, PROTOCOL, {
    agent,
    headers,
    handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
    perMessageDeflate: false,
  });
  let connection: Socket | undefined;
  socket.once("upgrade", (response) => (connection = response.socket));
  socket.on("message", (message: Buffer) => message.length > 1 && write(message.subarray(1), message[0]!));
  const closed = new Promise<void>((resolve) => socket.once("close", () => resolve()));
  await new Promise((resolve, reject) => {
    socket.once("open", resolve).on("error", (error) => reject(cluster.unreachable(error)));
    socket.once("unexpected-response", (_request, response) => {
      const refuse = (body: string) => reject(new ClusterRefusalError(response.statusCode!, body));
      void text(response)
        .then(refuse, () => refuse(""))
        .finally(() => socket.terminate());
    });
  });
  const pinger = setInterval(() => socket.ping(), PING_EVERY_MS).unref();
  void closed.then(() => clearInterval(pinger));
  return {
    send: (chunk) =>
      new Promise((resolve, reject) =>
        socket.send(Buffer.concat([Buffer.of(Channel.stdin), chunk]), (error) => (error ? reject(error) : resolve())),
      ),
    closed,
    flow: socket,
    close: () => socket.terminate(),
    hold: (isHeld) => void (isHeld ? connection?.ref() : connection?.unref()),
  };
}

/** Starts a command in the node's container. */
export function openCommand(at: PodAddress, command: readonly string[], write: FrameWriter, stdin = false) {
  return open(at, "exec", { container: CONTAINER, command, stdin, stdout: true, stderr: true }, write);
}

/** Runs a command in the node's container, and gives its exit code. */
export async function runCommand(at: PodAddress, command: readonly string[], write: FrameWriter): Promise<number> {
  let report = "";
  const sort: FrameWriter = (chunk, channel) =>
    channel === Channel.status ? (report += chunk.toString()) : write(chunk, channel);
  await (
    await openCommand(at, command, sort)
  ).closed;
  type Report = { status?: string; message?: string; details?: { causes?: { reason: string; message: string }[] } };
  const { status, message = "the connection was lost", details } = JSON.parse(report || "{}") as Report;
  const code = status === "Success" ? "0" : details?.causes?.find(({ reason }) => reason === "ExitCode")?.message;
  if (code === undefined) throw new FabricXError(`A command in pod ${at.pod} did not finish: ${printable(message)}.`);
  return Number(code);
}

/** Joins a local connection to a port of the pod, until either end closes. */
export async function forward(at: PodAddress, port: number, local: Socket): Promise<void> {
  // Each channel opens with the port's number. The second carries errors, after which the pod's end closes.
  let toSkip = 2;
  let stream: PodStream | undefined = undefined;
  stream = await open(at, "portforward", { ports: port }, (chunk, channel) => {
    if (channel !== 0) return void (chunk.length > 2 && local.destroy());
    const data = chunk.subarray(toSkip);
    toSkip -= Math.min(toSkip, chunk.length);
    if (data.length > 0 && !local.write(data)) stream?.flow.pause();
  });
  const { flow, closed } = stream;
  stream.hold(false);
  local.on("drain", () => flow.resume());
  void closed.then(() => local.end());
  try {
    for await (const chunk of local as AsyncIterable<Buffer>) await stream.send(chunk);
  } finally {
    stream.close();
  }
}
