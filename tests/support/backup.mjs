import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:net";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { findProgram } from "../../dist/lib/os/programs/find.js";
import { acceptsConnections } from "../../dist/lib/os/sockets.js";
import { pollUntil } from "../../dist/lib/util/wait.js";
import { serverEnvironment } from "./debian.mjs";
import { FABRICX } from "./home.mjs";
import { needs, skipFor } from "./requirements.mjs";

export const PASSWORD = "correct horse $taple 'é'";
export const S3_KEYS = { accessKeyId: "test-access-key", secretAccessKey: "test-secret-key" };
export const S3_ENV = { AWS_ACCESS_KEY_ID: S3_KEYS.accessKeyId, AWS_SECRET_ACCESS_KEY: S3_KEYS.secretAccessKey };

/** The path of the restic that the library builds, or of Debian's. */
export async function resticProgram(context, source = "built") {
  await needs(context, "restic");
  if (source === "built") return findProgram("restic");
  const folders = serverEnvironment("restic-of-debian", ["restic"])?.PATH.split(delimiter) ?? [];
  return folders.map((folder) => join(folder, "restic")).find(fs.existsSync) ?? skipFor(context, "restic of Debian");
}

export const pathWith = (program) => `${dirname(program)}${delimiter}${process.env.PATH}`;

/** Runs restic itself, as a user without this library would. */
export function stockRestic(program, repository, ...args) {
  const env = { PATH: process.env.PATH, RESTIC_REPOSITORY: repository, RESTIC_PASSWORD: PASSWORD, ...S3_ENV };
  return execFileSync(program, ["--no-cache", ...args], { env, encoding: "utf8", maxBuffer: Infinity, stdio: "pipe" });
}

export async function unusedPort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

const S3_FLAGS = ["-backend", "memory", "-quiet", "-host"];

/** `put` sends a PUT to a URL of the server. */
function s3At(origin, put) {
  async function makeBucket(bucket) {
    await put(`${origin}/${bucket}`);
    return `${origin}/${bucket}`;
  }
  /** Makes the bucket, and gives what Pulumi needs to keep its state there. */
  async function backend(bucket) {
    await makeBucket(bucket);
    return {
      PULUMI_BACKEND_URL: `s3://${bucket}?endpoint=${origin}&s3ForcePathStyle=true&region=us-east-1`,
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_REQUEST_CHECKSUM_CALCULATION: "when_required",
    };
  }
  return { address: (bucket) => `s3:${origin}/${bucket}`, makeBucket, backend };
}

/** An S3 server on loopback that keeps its objects in memory. */
export async function startS3(context) {
  await needs(context, "gofakes3");
  const port = await unusedPort();
  const server = spawn(findProgram("gofakes3"), [...S3_FLAGS, `127.0.0.1:${port}`], { stdio: "ignore" });
  process.once("exit", () => server.kill());
  assert.ok(await pollUntil(() => acceptsConnections("127.0.0.1", port), 20_000));
  return { ...s3At(`http://127.0.0.1:${port}`, (url) => fetch(url, { method: "PUT" })), stop: () => server.kill() };
}

/** The same on a test machine's loopback. It ends with the machine. */
export async function startS3On(context, machine) {
  await needs(context, "gofakes3");
  const origin = "http://127.0.0.1:9000";
  machine.serve("s3", [findProgram("gofakes3"), ...S3_FLAGS, new URL(origin).host]);
  assert.ok(await pollUntil(() => machine.fetch(origin).then(Boolean, () => false), 20_000));
  return s3At(origin, (url) => machine.run([process.execPath, "-e", "fetch(process.argv[1], { method: 'PUT' })", url]));
}

/** rclone's server for restic's REST protocol, on loopback, with one account. */
export async function startRest(context, folder, { username, password }, flags = []) {
  const env = serverEnvironment("rclone", ["rclone"]) ?? skipFor(context, "rclone");
  const port = await unusedPort();
  const args = ["serve", "restic", folder, "--addr", `127.0.0.1:${port}`, "--user", username, "--pass", password];
  const server = spawn("rclone", [...args, ...flags, "--config", "/dev/null"], { env, stdio: "ignore" });
  process.once("exit", () => server.kill());
  assert.ok(await pollUntil(() => acceptsConnections("127.0.0.1", port), 20_000));
  return { address: `rest:http://127.0.0.1:${port}/`, stop: () => server.kill() };
}

/** Runs `fabricx` with more in its environment. */
export function fabricxWith(home, env, ...args) {
  return home.spawn([process.execPath, FABRICX, ...args.map(String)], { env });
}

export function jobFile(home, network, name) {
  return join(home.path, "backups", network, "jobs/default", name);
}

export const statusOf = (home, network) => JSON.parse(fs.readFileSync(jobFile(home, network, "status.json"), "utf8"));

/** Gives the undo. It writes in place, so a node may go on appending meanwhile. */
export function flipByte(path, offset) {
  const flip = () => {
    fs.chmodSync(path, 0o600);
    const file = fs.openSync(path, "r+");
    const byte = Buffer.alloc(1);
    assert.equal(fs.readSync(file, byte, 0, 1, offset), 1, `${path} is too short`);
    fs.writeSync(file, Buffer.of(byte[0] ^ 0xff), 0, 1, offset);
    fs.closeSync(file);
  };
  flip();
  return flip;
}

/** Spoils everything in a local repository's packs that are not in `except`, and gives the undo. */
export function damagePacks(repository, except = []) {
  const packs = packsOf(repository).filter((path) => !except.includes(path));
  const invert = () => {
    for (const path of packs) {
      fs.chmodSync(path, 0o600);
      fs.writeFileSync(
        path,
        fs.readFileSync(path).map((byte) => ~byte),
      );
    }
  };
  invert();
  return invert;
}

/** Flips a byte of one small file of a backup, within the repository's pack, and gives the undo. */
export function damageStoredFile(restic, repository, id, path) {
  const read = (...args) => stockRestic(restic, repository, ...args);
  const { sha256 } = JSON.parse(read("dump", id, "/index.json")).files[path];
  const indexes = fs.readdirSync(join(repository, "index")).map((name) => JSON.parse(read("cat", "index", name)));
  const isWanted = (blob) => blob.id === sha256;
  const pack = indexes.flatMap(({ packs }) => packs).find(({ blobs }) => blobs.some(isWanted));
  return flipByte(join(repository, "data", pack.id.slice(0, 2), pack.id), pack.blobs.find(isWanted).offset + 20);
}

export function packsOf(repository) {
  const paths = fs
    .readdirSync(join(repository, "data"), { recursive: true })
    .map((name) => join(repository, "data", name));
  return paths.filter((path) => fs.statSync(path).isFile());
}

/** Writers that each put one new key after another, and note when it was acknowledged. Bounded in count and time. */
export class Load {
  acknowledged = [];
  #isOn = true;
  #writers;

  constructor(client, { writers = 24, limit = 20_000, seconds = 120 } = {}) {
    this.client = client;
    const deadline = Date.now() + seconds * 1000;
    const write = async () => {
      while (this.#isOn && this.acknowledged.length < limit && Date.now() < deadline) {
        const key = randomBytes(8).toString("hex");
        const value = randomBytes(200).toString("hex");
        await client.put("token", key, value);
        this.acknowledged.push({ key, value, at: Date.now() });
      }
    };
    this.#writers = Promise.all(Array.from({ length: writers }, write));
    this.#writers.catch(() => {});
  }

  async warmUp() {
    assert.ok(await pollUntil(() => this.acknowledged.length >= 48, 90_000), "the load makes no progress");
    return this;
  }

  async stop() {
    this.#isOn = false;
    await this.#writers.finally(() => this.client.close());
  }
}

export async function assertHolds(client, writes) {
  try {
    for (let start = 0; start < writes.length; start += 200) {
      const part = writes.slice(start, start + 200);
      const found = await Promise.all(part.map(({ key }) => client.get("token", key)));
      assert.deepEqual(
        found.map((each) => each?.value.toString()),
        part.map(({ value }) => value),
      );
    }
  } finally {
    client.close();
  }
}

/** A pause is too short to hit from outside, so a program pauses every consenter as a backup does, and kills itself. */
export async function killInPause(home) {
  const script = `const { storageOf } = require(process.argv[1] + "/runtimes/nodes");
    const { nodes } = require(process.argv[1] + "/manifest/store").openNetwork();
    Promise.all(nodes.filter(({ role }) => role === "consenter").map((node) => storageOf(node).freeze()))
      .then(() => process.kill(process.pid, "SIGKILL"));`;
  const lib = fileURLToPath(new URL("../../dist/lib", import.meta.url));
  const { code, stderr } = await home.spawn([process.execPath, "-e", script, lib]).done;
  assert.equal(code, null, stderr);
}
