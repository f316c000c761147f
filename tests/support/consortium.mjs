import assert from "node:assert/strict";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readIfPresent } from "../../dist/lib/os/files.js";
import { networkFolder } from "../../dist/lib/os/folders.js";
import { Supervisor } from "../../dist/lib/runtimes/process/supervisor.js";
import { pollUntil } from "../../dist/lib/util/wait.js";
import { Home } from "./home.mjs";

export const NETWORK = "ledger";
const MAX_ROUNDS = 4;

/** One organisation's team: a home, a state and a passphrase of its own, and its copy of the network's arguments. */
export class Team {
  home = new Home().withoutCheckpoints();
  /** What this team's stack file has beside, or in place of, the shared arguments. */
  own = {};
  consortium = {};
  more = {};

  constructor(shared, ...local) {
    this.shared = shared;
    this.local = local;
    this.mspId = local[0];
  }

  get stack() {
    // From the stack file, as teams who keep both side by side would write it.
    const folder = join("..", this.shared.folder.split("/").at(-1));
    const consortium = { folder, local: this.local, ...this.consortium };
    return this.home.stack(NETWORK, { ...this.shared.args, ...this.own, consortium }, this.more);
  }

  /** Runs `up`, which may end well or wait for others, and gives its JSON with what it printed as `stderr`. */
  async up() {
    const { code, stdout, stderr } = await this.home.try("up", this.stack, "--yes", "--json");
    assert.ok(code === 0 || code === 2, `${this.mspId}: up\n${stderr}`);
    const result = JSON.parse(stdout);
    assert.equal(code, result.waitingFor.length > 0 ? 2 : 0);
    if (process.env.FABRICX_DEBUG)
      console.log(this.mspId, result.waitingFor, result.changes, stderr.replace(/^ +(started|updated).*\n/gm, ""));
    return { ...result, stderr };
  }

  async waitsFor(...mspIds) {
    const result = await this.up();
    assert.deepEqual(result.waitingFor, mspIds, result.stderr);
    return result;
  }

  async preview() {
    const { code, stdout, stderr } = await this.home.try("preview", this.stack, "--json");
    assert.ok(code === 0 || code === 2, `${this.mspId}: preview\n${stderr}`);
    return JSON.parse(stdout);
  }

  async isRefused(command, pattern) {
    assert.match(
      (await this.home.exits(1, command, this.stack, ...(command === "up" ? ["--yes"] : []))).error,
      pattern,
    );
  }

  run(...args) {
    return this.home.run(...args);
  }

  async namespaces() {
    return (await this.run("namespaces")).map(({ name }) => name);
  }
}

/** Teams that share one folder and, unless a test says otherwise, one set of arguments. */
export class Consortium {
  folder = fs.mkdtempSync(join(tmpdir(), "fabricx-shared-"));
  teams = [];

  constructor(args) {
    this.args = args;
  }

  add(...local) {
    this.teams.push(new Team(this, ...local));
    return this.teams.at(-1);
  }

  files() {
    return fs.readdirSync(this.folder).sort();
  }

  /** Runs `up` round the teams until each has ended well since the last one that published or sent anything. */
  async settle(teams = this.teams) {
    const contents = () =>
      this.files()
        .map((name) => fs.readFileSync(join(this.folder, name), "base64"))
        .join();
    const said = new Map();
    for (let run = 0, settled = 0; run < MAX_ROUNDS * teams.length; run++) {
      const before = contents();
      const team = teams[run % teams.length];
      const last = await team.up();
      said.set(team, `${team.mspId}:\n${last.stderr}`);
      const hasActed = contents() !== before || last.stderr.includes("sending the proposal");
      settled = last.waitingFor.length > 0 ? 0 : hasActed ? 1 : settled + 1;
      if (settled === teams.length) return;
    }
    assert.fail(`The teams did not settle in ${MAX_ROUNDS} rounds. Each last said:\n${[...said.values()].join("\n")}`);
  }

  /** What each team's `status` and supervisor say, since the homes are gone by the time a failure is read. */
  async condition() {
    const reports = [];
    for (const { mspId, home } of this.teams) {
      const { stdout, stderr } = await home.try("status");
      const cures = readIfPresent(new Supervisor(networkFolder(NETWORK, home.path)).log) ?? "";
      reports.push(`${mspId}:\n${stdout}${stderr}${cures}`);
    }
    return reports.join("\n");
  }

  async dispose() {
    for (const { home } of this.teams) await home.dispose();
    fs.rmSync(this.folder, { recursive: true, force: true });
  }
}

/** A write by one team that all the others can read. */
export async function assertShared(writer, readers, namespace = "token") {
  const value = `from ${writer.mspId} at ${Date.now()}`;
  const { txId, status } = await writer.run("put", namespace, "greeting", value);
  assert.equal(status, "COMMITTED");
  for (const reader of readers) {
    // Another organisation's committer may be a moment behind.
    const hasIt = async () => (await reader.home.try("get", namespace, "greeting")).stdout.trim() === value;
    assert.ok(await pollUntil(hasIt, 60_000, 300), `${reader.mspId} lacks ${txId}`);
  }
}
