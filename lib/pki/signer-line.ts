import { connect, createServer, type Socket } from "node:net";
import type { Signer, SigningRequest } from "../args/network.js";
import { newSocketPath } from "../os/private-socket.js";
import { FabricXError, messageOf } from "../util/errors.js";
import { printable } from "../util/text.js";

// A signer is a function of the user's program, and only a provider, in another process, knows when a certificate is
// due. So the provider calls the program over a local socket.

const ANSWER_TIMEOUT_MS = 300_000;

function readToEnd<T>(socket: Socket): Promise<T> {
  return new Promise<string>((resolve, reject) => {
    let text = "";
    socket.setEncoding("utf8").on("data", (chunk: string) => (text += chunk));
    socket.once("end", () => resolve(text)).on("error", reject);
  }).then((text) => JSON.parse(text) as T);
}

/** Gives the socket's path. */
export function serveFunction<Request>(call: (request: Request) => string | PromiseLike<string>): string {
  const answer = (socket: Socket) =>
    readToEnd<Request>(socket)
      .then(async (request) => ({ answer: await call(request) }))
      .catch((error: unknown) => ({ error: messageOf(error) }))
      .then((reply) => socket.end(JSON.stringify(reply)));
  const path = newSocketPath();
  createServer({ allowHalfOpen: true }, (socket) => void answer(socket))
    .listen(path)
    .unref();
  return path;
}

/** `subject` says in an error what the signer was asked for. */
export async function callFunctionAt(path: string, request: object, subject: string): Promise<string> {
  const socket = connect({ path, allowHalfOpen: true, timeout: ANSWER_TIMEOUT_MS }).end(JSON.stringify(request));
  socket.once("timeout", () => socket.destroy(new Error(`no answer in ${ANSWER_TIMEOUT_MS / 1000} s`)));
  type Reply = { answer?: string; error?: string };
  const { answer = "", error } = await readToEnd<Reply>(socket).catch((thrown: unknown): Reply => ({
    error: messageOf(thrown),
  }));
  if (error === undefined) return answer;
  throw new FabricXError(`The signer failed for ${subject}: ${printable(error)}`);
}

export const serveSigner = (sign: Signer) => serveFunction<SigningRequest>(sign);

export function signerAt(path: string): Signer {
  return (request) => callFunctionAt(path, request, request.commonName);
}
