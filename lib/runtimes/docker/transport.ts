import { spawn } from "node:child_process";
import * as http from "node:http";
import { connect, isIP, Socket } from "node:net";
import { Duplex } from "node:stream";
import { connect as connectTls } from "node:tls";
import type { EngineAddress } from "../../model/locations.js";
import { shellWord } from "../../util/quoting.js";

/** sshd drops new logins beyond ten at once, and the Pulumi plugin needs some of those. */
const MAX_SSH_CONNECTIONS = 2;
const MAX_CONNECTIONS = 16;
const CONNECT_TIMEOUT_SECONDS = 8;
const SHARED_FAILURE_MS = 100;

/** A URL holds an IPv6 address in brackets. */
const hostOf = ({ hostname }: URL) => hostname.replace(/^\[(.*)\]$/, "$1");

/** Reaches a remote engine as the `docker` command does, through that command on the other side. */
function dialSsh(url: URL, options: readonly string[]): Duplex {
  const target = [...(url.username ? ["-l", url.username] : []), ...(url.port ? ["-p", url.port] : [])];
  const unattended = ["-o", "BatchMode=yes", "-o", `ConnectTimeout=${CONNECT_TIMEOUT_SECONDS}`];
  // The other side hands the command to a shell.
  const socket = url.pathname.length > 1 ? ["--host", shellWord(`unix://${decodeURIComponent(url.pathname)}`)] : [];
  const command = ["docker", ...socket, "system", "dial-stdio"];
  const ssh = spawn("ssh", [...options, ...unattended, ...target, "--", hostOf(url), ...command]);
  let complaint = "";
  ssh.stderr.on("data", (chunk: Buffer) => (complaint = (complaint + chunk.toString()).slice(-500)));
  const stream = new Duplex({
    read: () => ssh.stdout.resume(),
    write: (chunk: Buffer, _encoding, done) => ssh.stdin.write(chunk, () => done()),
    // Otherwise a connection that the client has ended would keep its place until it timed out.
    final: (done) => void ssh.stdin.end(done),
    destroy: (error, done) => {
      ssh.kill();
      done(error);
    },
  });
  ssh.stdin.on("error", () => {});
  ssh.stdout.on("data", (chunk: Buffer) => stream.push(chunk) || ssh.stdout.pause());
  ssh.on("error", (error) => stream.destroy(error));
  ssh.on("close", (code) => (code ? stream.destroy(new Error(complaint.trim() || "ssh failed")) : stream.push(null)));

  // The agent treats it as a socket, and lets the program end while it is idle.
  const handles = [ssh, ssh.stdin, ssh.stdout, ssh.stderr] as unknown as Socket[];
  return Object.assign(stream, {
    setKeepAlive: () => stream,
    setTimeout: () => stream,
    ref: () => handles.forEach((handle) => handle.ref()),
    unref: () => handles.forEach((handle) => handle.unref()),
  });
}

function dial({ host, tls, sshOptions = [] }: EngineAddress): Duplex {
  if (host.startsWith("unix://")) return connect(host.slice("unix://".length));
  const url = new URL(host);
  if (url.protocol === "ssh:") return dialSsh(url, sshOptions);
  const address = { host: hostOf(url), port: Number(url.port) };
  const servername = isIP(address.host) ? "" : address.host;
  const socket = tls ? connectTls({ ...address, ...tls, servername }) : connect(address);
  const timer = setTimeout(() => socket.destroy(new Error("no answer in time")), CONNECT_TIMEOUT_SECONDS * 1000);
  return socket.once("connect", () => clearTimeout(timer)).once("close", () => clearTimeout(timer));
}

function failed(error: Error): Duplex {
  const socket = new Socket();
  setImmediate(() => socket.destroy(error));
  socket.cork();
  return socket;
}

/** An HTTP agent whose connections lead to the engine. */
export function agentFor(address: EngineAddress): http.Agent {
  const maxSockets = address.host.startsWith("ssh:") ? MAX_SSH_CONNECTIONS : MAX_CONNECTIONS;
  let failure: { error: Error; at: number } | undefined;
  // Requests that queued behind a dead host fail with the first, instead of each waiting in turn.
  const createConnection = () => {
    if (failure && performance.now() - failure.at < SHARED_FAILURE_MS) return failed(failure.error);
    const connection = dial(address);
    const remember = (error: Error) => (failure = { error, at: performance.now() });
    return connection.once("error", remember).once("free", () => connection.off("error", remember));
  };
  return Object.assign(new http.Agent({ keepAlive: true, maxSockets }), { createConnection });
}
