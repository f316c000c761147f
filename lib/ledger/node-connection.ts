import type { Socket } from "node:net";
import * as grpc from "@grpc/grpc-js";
import type { Endpoint } from "../model/connection.js";
import type { KeyPair } from "../pki/types.js";
import type { Codec } from "../protocol/messages/codec.js";
import { Tunnel } from "../runtimes/tunnel.js";
import { codeOf, messageOf } from "../util/errors.js";
import { printable } from "../util/text.js";

export const CALL_TIMEOUT_MS = 10_000;
/** gRPC for Node has no limit of its own, and would never dial again. */
const HANDSHAKE_TIMEOUT_MS = 10_000;

export type Stream<Response> = grpc.ClientDuplexStream<Uint8Array, Response>;

const asIs = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);

/** A mutual-TLS gRPC connection to one node, opened on first use. */
export class NodeConnection {
  #client: grpc.Client | undefined;
  #tunnel: Tunnel | undefined;
  #isClosed = false;
  readonly #streams = new Set<Stream<unknown>>();
  readonly #handshakes = new Set<Socket>();
  readonly #waits = new Set<(isReachable: boolean) => void>();

  constructor(
    readonly endpoint: Endpoint,
    private readonly tls: KeyPair,
  ) {}

  /** A frozen node accepts a connection and never ends its handshake. gRPC's own close leaves that open, and the program alive. */
  #credentials(): grpc.ChannelCredentials {
    const [root, key, cert] = [this.endpoint.tlsRoot, this.tls.key, this.tls.cert].map((pem) => Buffer.from(pem));
    const credentials = grpc.credentials.createSsl(root, key, cert);
    const createConnector = credentials._createSecureConnector.bind(credentials);
    credentials._createSecureConnector = (...args) => {
      const connector = createConnector(...args);
      const connect = connector.connect.bind(connector);
      connector.connect = (socket) => {
        if (this.#isClosed) socket.destroy();
        this.#handshakes.add(socket);
        const timer = setTimeout(() => socket.destroy(new Error("no answer in time")), HANDSHAKE_TIMEOUT_MS).unref();
        return connect(socket).finally(() => {
          clearTimeout(timer);
          this.#handshakes.delete(socket);
        });
      };
      return connector;
    };
    return credentials;
  }

  #open(): grpc.Client {
    if (this.#isClosed) throw new Error("The client is closed.");
    const { address, serverName, tunnel } = this.endpoint;
    return (this.#client ??= new grpc.Client(
      tunnel ? `unix:${(this.#tunnel = new Tunnel(tunnel)).path}` : address,
      this.#credentials(),
      {
        "grpc.ssl_target_name_override": serverName,
        "grpc.default_authority": serverName,
        "grpc.max_receive_message_length": -1,
        "grpc.initial_reconnect_backoff_ms": 50,
        "grpc.max_reconnect_backoff_ms": 1000,
        "grpc.enable_channelz": 0,
        "grpc.enable_http_proxy": 0,
        "grpc.service_config_disable_resolution": 1,
        "grpc.use_local_subchannel_pool": 1,
      },
    ));
  }

  call<Response>(
    method: string,
    request: Uint8Array,
    response: Codec<Response>,
    timeoutMs = CALL_TIMEOUT_MS,
  ): Promise<Response> {
    return new Promise((resolve, reject) => {
      const options = { deadline: Date.now() + timeoutMs };
      this.#open().makeUnaryRequest(method, asIs, response.decode, request, options, (error, value) =>
        error ? reject(error) : resolve(value as Response),
      );
    });
  }

  stream<Response>(method: string, response: Codec<Response>, timeoutMs = Infinity): Stream<Response> {
    const options = { deadline: Date.now() + timeoutMs };
    const stream = this.#open().makeBidiStreamRequest(method, asIs, response.decode, options);
    // Cancelling is reported as an error, when nobody may be listening any more.
    this.#streams.add(stream.on("error", () => {}).on("status", () => this.#streams.delete(stream)));
    return stream;
  }

  /** Whether the node completes a handshake in time, as a frozen one does not. */
  isReachable(timeoutMs: number): Promise<boolean> {
    return new Promise((resolve) => {
      this.#open().waitForReady(Date.now() + timeoutMs, (error) => {
        this.#waits.delete(resolve);
        resolve(!error);
      });
      this.#waits.add(resolve);
    });
  }

  /** Names the node and the cause, without gRPC's own notes. */
  describe(error: unknown): string {
    const details = this.#tunnel?.failure ?? (error as Partial<grpc.ServiceError>).details ?? messageOf(error);
    const cause = /ECONNREFUSED/.test(details)
      ? "connection refused"
      : codeOf(error) === grpc.status.DEADLINE_EXCEEDED
        ? "no answer in time"
        : details.replace(/\.? Resolution note:.*$/s, "").trim();
    return `${this.endpoint.node} at ${this.endpoint.address}: ${printable(cause)}`;
  }

  close(): void {
    this.#isClosed = true;
    // An open stream outlives its connection's close, and would keep the program alive.
    this.#streams.forEach((stream) => stream.cancel());
    this.#client?.close();
    this.#handshakes.forEach((socket) => socket.destroy());
    this.#waits.forEach((resolve) => resolve(false));
    this.#tunnel?.close();
  }
}

export function isNotFound(error: unknown): boolean {
  return codeOf(error) === grpc.status.NOT_FOUND;
}

export function isUnimplemented(error: unknown): boolean {
  return codeOf(error) === grpc.status.UNIMPLEMENTED;
}

/** A rate limit turns a call away at once, and lets it in a moment later. */
export function isThrottled(error: unknown): boolean {
  return codeOf(error) === grpc.status.RESOURCE_EXHAUSTED && /rate limit/.test(messageOf(error));
}
