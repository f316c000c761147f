import * as http from "node:http";
import type { Socket } from "node:net";
import { buffer } from "node:stream/consumers";
import type { EngineAddress } from "../../model/locations.js";
import { digestOf } from "../../util/digest.js";
import { codeOf, FabricXError, messageOf } from "../../util/errors.js";
import { printable } from "../../util/text.js";
import { RuntimeUnreachableError } from "../contract/unreachable.js";
import { basePathOf } from "./address.js";
import { agentFor } from "./transport.js";

const ANSWER_TIMEOUT_MS = 120_000;
const NOT_FOUND = 404;
/**
 * Under many requests at once, Podman 4.3 can go on counting a container's root as mounted after it has removed it.
 * Every later request for the container's files then fails like this, until unmounts have set the count right.
 */
const STALE_MOUNT = /mounting storage for container ([0-9a-f]{64}): lstat .*\/merged: no such file/;
const MAX_UNMOUNTS = 10;

export interface RequestOptions {
  readonly query?: Readonly<Record<string, string | number | boolean>>;
  readonly headers?: http.OutgoingHttpHeaders;
  readonly body?: Buffer;
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

function unreachable(host: string, error: unknown): RuntimeUnreachableError {
  const code = codeOf(error);
  if (code === "EACCES" || code === "EPERM") {
    const fix = 'Add this user to the "docker" group and log in again, or use a rootless engine';
    return new RuntimeUnreachableError(`this user may not open the Docker socket ${host}`, fix);
  }
  const cause = code === "ABORT_ERR" ? "no answer in time" : printable(messageOf(error).replace(/\s+/g, " "));
  const fix = host.startsWith("unix:")
    ? 'Start Docker, point DOCKER_HOST at an engine, or use runtime "process"'
    : "Check the engine's address and the keys for it";
  return new RuntimeUnreachableError(`no Docker engine answers at ${host} (${cause})`, fix);
}

const engines = new Map<string, Engine>();

/** The few calls of the Docker Engine API that Pulumi's resources do not cover. */
export class Engine {
  readonly #agent: http.Agent;

  private constructor(readonly address: EngineAddress) {
    this.#agent = agentFor(address);
  }

  /** Shares connections between all users of an engine. */
  static at(address: EngineAddress): Engine {
    const key = digestOf(address);
    if (!engines.has(key)) engines.set(key, new Engine(address));
    return engines.get(key)!;
  }

  /** The response, or `undefined` when what was asked for does not exist. */
  open(method: string, path: string, options: RequestOptions = {}): Promise<http.IncomingMessage | undefined> {
    return this.pastStaleMounts(() => this.#request(method, path, options));
  }

  /** Makes a request that may need a container's files. Each unmount lowers Podman's count by one. */
  async pastStaleMounts<T>(request: () => Promise<T>): Promise<T> {
    for (let unmounts = 0; ; unmounts++) {
      try {
        return await request();
      } catch (error) {
        const container = STALE_MOUNT.exec(messageOf(error))?.[1];
        if (container === undefined || unmounts === MAX_UNMOUNTS) throw error;
        (await this.#request("POST", `/v4.0.0/libpod/containers/${container}/unmount`, {}))?.resume();
      }
    }
  }

  async #request(method: string, path: string, options: RequestOptions): Promise<http.IncomingMessage | undefined> {
    const query = Object.entries(options.query ?? {}).map(([name, value]): [string, string] => [name, String(value)]);
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      const signal = options.signal ?? AbortSignal.timeout(options.timeoutMs ?? ANSWER_TIMEOUT_MS);
      const target = `${basePathOf(this.address)}${path}?${new URLSearchParams(query).toString()}`;
      http
        .request(
          { agent: this.#agent, host: "docker", method, path: target, headers: options.headers, signal },
          resolve,
        )
        .on("error", (error) => reject(unreachable(this.address.host, error)))
        .end(options.body);
    });
    if (response.statusCode! < 400) return response;
    const text = (await buffer(response)).toString();
    if (response.statusCode === NOT_FOUND) return undefined;
    const message = /^\{/.test(text) ? (JSON.parse(text) as { message: string }).message : text;
    throw new FabricXError(`Docker at ${this.address.host} says: ${printable(message.trim())}`);
  }

  /** A POST whose connection then carries raw bytes both ways. */
  hijack(path: string, { headers, body }: RequestOptions): Promise<Socket> {
    const upgrade = { ...headers, connection: "Upgrade", upgrade: "tcp" };
    // Only until the answer, after which the connection may stay open for good.
    const waiting = new AbortController();
    const timer = setTimeout(() => waiting.abort(), ANSWER_TIMEOUT_MS).unref();
    const target = basePathOf(this.address) + path;
    return new Promise<Socket>((resolve, reject) => {
      http
        .request({
          agent: this.#agent,
          host: "docker",
          method: "POST",
          path: target,
          headers: upgrade,
          signal: waiting.signal,
        })
        .on("upgrade", (_, stream, head) => {
          stream.unshift(head);
          resolve(stream);
        })
        .on("response", (response) => {
          reject(new FabricXError(`Docker at ${this.address.host} answered ${response.resume().statusCode}.`));
        })
        .on("error", (error) => reject(unreachable(this.address.host, error)))
        .end(body);
    }).finally(() => clearTimeout(timer));
  }

  async bytes(method: string, path: string, options?: RequestOptions): Promise<Buffer | undefined> {
    const response = await this.open(method, path, options);
    return response && buffer(response);
  }

  async get<T>(path: string, options?: RequestOptions): Promise<T | undefined> {
    const body = await this.bytes("GET", path, options);
    return body && (JSON.parse(body.toString()) as T);
  }
}

export function jsonBody(value: object): RequestOptions {
  return { headers: { "content-type": "application/json" }, body: Buffer.from(JSON.stringify(value)) };
}

/** Gives the new container's id. */
export async function createContainer(engine: Engine, body: object, name?: string): Promise<string> {
  const made = await engine.bytes("POST", "/containers/create", { ...jsonBody(body), query: name ? { name } : {} });
  if (!made)
    throw new FabricXError(`Docker at ${engine.address.host} lacks the image of ${name ?? "a node"}. Pull it.`);
  return (JSON.parse(made.toString()) as { Id: string }).Id;
}
