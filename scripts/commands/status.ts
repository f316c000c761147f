import { isCommitterRole, type Role } from "../../lib/args/roles.js";
import type { Trouble } from "../../lib/health/trouble.js";
import { diagnose, type Diagnosis } from "../../lib/health/troubles.js";
import { isWorking, type NodeStatus } from "../../lib/lifecycle/status.js";
import { selectNodes } from "../../lib/manifest/selection.js";
import { listNetworks, openNetwork } from "../../lib/manifest/store.js";
import type { Network } from "../../lib/model/network.js";
import { FIRST_VERSIONS } from "../../lib/model/releases.js";
import { FabricXError, messageOf } from "../../lib/util/errors.js";
import { formatTable, plural, printable } from "../../lib/util/text.js";
import { sleep } from "../../lib/util/wait.js";
import { Exit, interruption, type Result } from "../output.js";
import type { NodeOptions } from "./nodes.js";

const ACTS_SHOWN = 3;
const DAY_MS = 86_400_000;
const WATCH_MS = 2000;
const PROBE_TIMEOUT_MS = 15_000;
const CLEAR_SCREEN = "\u001b[H\u001b[2J";

export interface StatusOptions extends NodeOptions {
  readonly nodes?: boolean;
  readonly probe?: boolean;
  readonly watch?: boolean;
  readonly json?: boolean;
}

function stateOf({ running, missing, forked, problem }: NodeStatus): string {
  if (problem) return running ? "SILENT" : "UNKNOWN";
  return forked ? "FORKED" : missing ? "MISSING" : running ? "up" : "DOWN";
}

/** One cell for some nodes of a party. */
function cellOf(nodes: readonly NodeStatus[], { height: top, behind }: Diagnosis): string {
  const [first] = nodes;
  if (!first) return "-";
  const working = nodes.filter(isWorking).length;
  if (nodes.length > 1)
    return working === nodes.length ? "up" : working === 0 ? "DOWN" : `${working}/${nodes.length} up`;
  if (stateOf(first) !== "up" || first.height === null) return stateOf(first);
  return behind.includes(first.name) ? `${first.height} (-${top! - first.height})` : String(first.height);
}

function byParty(status: Diagnosis, { manifest }: Network): string {
  const ordering: Role[] = status.ordering === "dev" ? ["orderer"] : ["router", "batcher", "consenter", "assembler"];
  const rows = [...manifest.parties, ...(manifest.otherCommitters ?? [])].flatMap(({ partyId, mspId }) => {
    const own = status.nodes.filter((node) => node.partyId === partyId);
    const rest = own.filter(({ role }) => isCommitterRole(role) && role !== "sidecar");
    const cells = [...ordering, "sidecar"].map((role) =>
      cellOf(
        own.filter((node) => node.role === role),
        status,
      ),
    );
    return own.length === 0 ? [] : [[partyId, mspId, ...cells, cellOf(rest, status)]];
  });
  // Of another stack's party, only the height and whether all its nodes answer are known.
  const others = (status.peers ?? []).map(({ partyId, mspId, working, height, forked }) => {
    const state = working ? "up" : "?";
    return [partyId, `${mspId} (another stack)`, state, state, state, forked ? "FORKED" : (height ?? "DOWN"), "-", "-"];
  });
  return formatTable(
    ["party", "organisation", ...ordering, "sidecar", "committer"].map((title) => title.toUpperCase()),
    [...rows, ...others],
  );
}

function byNode({ nodes, monitors }: Diagnosis): string {
  const rows = [...nodes, ...monitors].map((node) => [node.name, node.port || "-", stateOf(node), node.height ?? "-"]);
  return formatTable(["NODE", "PORT", "STATE", "HEIGHT"], rows);
}

function summaryOf({ network, ordering, available, nodes, monitors, quorum, height }: Diagnosis): string[] {
  const silent = nodes.filter((node) => node.running && !isWorking(node)).length;
  const running = `${nodes.filter((node) => node.running).length} of ${nodes.length} nodes run${silent > 0 ? ` (${silent} silent)` : ""}`;
  const shippers = monitors.filter(({ role }) => role === "shipper");
  const servers = monitors.filter(({ role }) => role !== "shipper");
  const spare = ordering === "arma" ? `, and ${plural(quorum.margin, "party", "parties")} may fail` : "";
  return [
    `Network ${network}: ${running}${available ? spare : ", too few to commit"}.${height === null ? "" : ` Height ${height}.`}`,
    ...(ordering === "dev" ? ["It uses the development orderer, which is not fault tolerant."] : []),
    ...(servers.length > 0
      ? [`Monitoring: ${servers.map((each) => `${each.name} ${stateOf(each)} on ${each.port}`).join(", ")}.`]
      : []),
    ...(shippers.length > 0 ? [`Backup: ${shippers.map((each) => `${each.name} ${stateOf(each)}`).join(", ")}.`] : []),
  ];
}

function healingLines({ healing }: Diagnosis): string[] {
  const recent = healing.acts.filter(({ time }) => Date.now() - Date.parse(time) < DAY_MS);
  return [
    ...(healing.lacksHealer ? ["Nothing restarts a pod that hangs. To have that done, give healing.image."] : []),
    ...(recent.length > 0 ? [`Healed in the last day: ${plural(recent.length, "fault")}. The latest:`] : []),
    ...recent.slice(-ACTS_SHOWN).map(({ time, text }) => printable(`  ${time.replace(/\.\d+/, "")} ${text}`)),
  ];
}

/** Nodes that all run can still be stuck, and only a transaction shows it. */
async function probe(network: Network, flag: string): Promise<{ probeMs?: number; troubles: Trouble[] }> {
  const { proveReady } = await import("../../lib/lifecycle/readiness.js");
  const started = performance.now();
  try {
    await proveReady(network, [], { stallTimeoutMs: PROBE_TIMEOUT_MS });
    return { probeMs: Math.round(performance.now() - started), troubles: [] };
  } catch (error) {
    const text = `The ledger is stuck. ${messageOf(error).replace(/ See "fabricx.*/, "")}`;
    return { troubles: [{ severity: "fault", text, help: `fabricx stop${flag}; fabricx start${flag}` }] };
  }
}

async function look(options: StatusOptions): Promise<Result & { text: string }> {
  const network = openNetwork(options.network);
  const shown = selectNodes(network, [], options.party).map(({ name }) => name);
  const flag = listNetworks().length > 1 ? ` --network ${network.manifest.name}` : "";
  const found = await diagnose(network, flag);
  const { probeMs, troubles: stuck } = options.probe && found.available ? await probe(network, flag) : { troubles: [] };
  const troubles = [...stuck, ...found.troubles];
  const { versions = FIRST_VERSIONS } = network.manifest;
  const current = {
    ...found,
    versions,
    probeMs,
    troubles,
    nodes: found.nodes.filter(({ name }) => shown.includes(name)),
  };
  const lines = [
    options.nodes ? byNode(current) : byParty(current, network),
    "",
    ...summaryOf(found),
    `Orderer ${versions.orderer}, committer ${versions.committer}.`,
    ...healingLines(found),
    ...(probeMs === undefined ? [] : [`A transaction went through in ${probeMs} ms.`]),
    ...troubles.flatMap(({ severity, text, help }) => [
      "",
      `${severity}: ${printable(text)}`,
      ...(help ? [`  ${help}`] : []),
    ]),
  ];
  const hasFault =
    options.party === undefined
      ? troubles.some(({ severity }) => severity === "fault")
      : stuck.length > 0 || current.nodes.some((node) => stateOf(node) !== "up");
  return { json: current, text: lines.join("\n"), exitCode: hasFault ? Exit.pending : Exit.fine };
}

/** A terminal is redrawn. A pipe gets each new state once. */
async function watch(options: StatusOptions): Promise<Result> {
  const signal = interruption();
  for (let last = (await look(options)).text, shown = ""; !signal.aborted;) {
    const stamped = `${new Date().toISOString()}\n\n${last}\n`;
    if (process.stdout.isTTY) process.stdout.write(CLEAR_SCREEN + stamped);
    else if (last !== shown) process.stdout.write(`${stamped}\n`);
    shown = last;
    await sleep(WATCH_MS, undefined, { signal }).catch(() => {});
    if (!signal.aborted) last = await look(options).then(({ text }) => text, messageOf);
  }
  return { json: null, text: "" };
}

export async function status(options: StatusOptions): Promise<Result> {
  if (options.watch && options.json)
    throw new FabricXError("--watch never ends, and --json prints one value. Use one of them.");
  return options.watch ? watch(options) : look(options);
}
