import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { toolsFolder } from "../../dist/lib/os/folders.js";
import { inScratchFolder, run } from "../../dist/lib/os/programs/steps.js";
import { acceptsConnections } from "../../dist/lib/os/sockets.js";
import { pollUntil } from "../../dist/lib/util/wait.js";
import { unusedPort } from "./backup.mjs";
import { needs } from "./requirements.mjs";

const AZURITE_VERSION = "3.35.0";
const GCS_SERVER_VERSION = "1.52.2";

/** Gives the folder in the tools cache, which `install` fills once. */
async function installedOnce(context, name, install) {
  const folder = join(toolsFolder(), name);
  if (fs.existsSync(folder)) return folder;
  context.timeout(20 * 60_000);
  const say = (line) => console.log(`      ${line}`);
  await inScratchFolder(`Installing ${name} once`, say, async (scratch) => {
    const draft = join(scratch, "draft");
    fs.mkdirSync(draft);
    await install(draft);
    fs.renameSync(draft, folder);
  });
  return folder;
}

async function serve(argvAt, env) {
  const port = await unusedPort();
  const [file, ...args] = argvAt(String(port));
  const server = spawn(file, args, { env, stdio: "ignore" });
  process.once("exit", () => server.kill());
  assert.ok(await pollUntil(() => acceptsConnections("127.0.0.1", port), 60_000));
  return { address: `127.0.0.1:${port}`, stop: () => server.kill() };
}

/** Microsoft's emulator of Blob Storage, on loopback and in memory. `cert` and `key` are paths. */
export async function startAzurite(context, { accountName, accountKey, cert, key }) {
  const folder = await installedOnce(context, `azurite-${AZURITE_VERSION}`, (draft) => {
    const options = ["--prefix", draft, "--no-save", "--no-audit", "--no-fund", "--ignore-scripts"];
    return run("download Azurite", ["npm", "install", ...options, `azurite@${AZURITE_VERSION}`], draft);
  });
  const program = [process.execPath, join(folder, "node_modules/azurite/dist/src/blob/main.js")];
  const flags = ["--inMemoryPersistence", "--disableTelemetry", "--skipApiVersionCheck", "--oauth", "basic"];
  const argvAt = (port) => [
    ...program,
    ...flags,
    "--cert",
    cert,
    "--key",
    key,
    "--blobHost",
    "127.0.0.1",
    "--blobPort",
    port,
  ];
  return serve(argvAt, { AZURITE_ACCOUNTS: `${accountName}:${accountKey}` });
}

/** fake-gcs-server, on loopback and in memory. It checks no credentials. */
export async function startGcs(context) {
  await needs(context, "go");
  const folder = await installedOnce(context, `fake-gcs-server-${GCS_SERVER_VERSION}`, (draft) => {
    const flags = ["-trimpath", "-gcflags=all=-l -dwarf=false", "-ldflags=-s -w"];
    const argv = ["go", "install", ...flags, `github.com/fsouza/fake-gcs-server@v${GCS_SERVER_VERSION}`];
    return run("build fake-gcs-server", argv, draft, { GOBIN: draft, CGO_ENABLED: "0", GOGC: "400" });
  });
  const flags = ["-backend", "memory", "-scheme", "http", "-host", "127.0.0.1"];
  const program = join(folder, "fake-gcs-server");
  const placeAt = (port) => [
    "-port",
    port,
    "-public-host",
    `127.0.0.1:${port}`,
    "-external-url",
    `http://127.0.0.1:${port}`,
  ];
  return serve((port) => [program, ...flags, ...placeAt(port)], {});
}
