import { FabricXError } from "../../lib/errors.js";
import { type Network, openNetwork } from "../../lib/manifest/store.js";
import { driverOf } from "../../lib/nodes/lifecycle.js";
import * as control from "../../lib/operations/control.js";
import { proveReady } from "../../lib/operations/readiness.js";
import { type NetworkStatus, statusOf } from "../../lib/operations/status.js";
import { formatTable, plural } from "../../lib/system/text.js";
import { Exit, progress, type Result, whileWaiting } from "../output.js";

export interface NodeOptions {
  readonly network?: string;
  readonly party?: number;
}

export function describeStatus({ network, ordering, available, nodes }: NetworkStatus): string {
  const stopped = nodes.filter(({ running }) => !running).length;
  const rows = nodes.map(({ name, port, running, height, problem }) => {
    const state = problem ? (running ? "not answering" : "unknown") : running ? "running" : "stopped";
    return [name, port, state, height ?? "-"];
  });
  return [
    formatTable(["NODE", "PORT", "STATE", "HEIGHT"], rows),
    "",
    `Network ${network}: ${nodes.length - stopped} of ${nodes.length} nodes run${available ? "" : ", too few to commit"}.`,
    ...(ordering === "dev" ? ["It uses the development orderer, which is not fault tolerant."] : []),
    ...new Set(nodes.flatMap(({ problem }) => problem ?? [])),
    ...(stopped > 0 ? [`Start the rest with: fabricx start --network ${network}`] : []),
  ].join("\n");
}

export async function status({ network, party }: NodeOptions): Promise<Result> {
  const opened = openNetwork(network);
  const shown = control.selectNodes(opened, [], party).map(({ name }) => name);
  const all = await statusOf(opened);
  const current = { ...all, nodes: all.nodes.filter(({ name }) => shown.includes(name)) };
  const isFine = current.nodes.every(({ running, problem }) => running && !problem);
  return { json: current, text: describeStatus(current), exitCode: isFine ? Exit.fine : Exit.pending };
}

async function afterChange(network: Network, what: string): Promise<Result> {
  const current = await statusOf(network);
  const state = current.available ? "can commit" : "cannot commit with the nodes that run";
  return { json: current, text: `${what}. Network ${current.network} ${state}.` };
}

export async function stop(names: readonly string[], options: NodeOptions): Promise<Result> {
  const network = openNetwork(options.network);
  const nodes = control.selectNodes(network, names, options.party);
  await whileWaiting("stopping", control.stopNodes(nodes));
  return afterChange(network, `Stopped ${plural(nodes.length, "node")} and kept their data`);
}

export async function start(names: readonly string[], options: NodeOptions): Promise<Result> {
  const network = openNetwork(options.network);
  const nodes = control.selectNodes(network, names, options.party);
  progress(`Starting ${plural(nodes.length, "node")}`);
  await whileWaiting("starting", control.startNodes(network, nodes));
  const running = await control.runningNodes(network.nodes);
  if (control.canCommit(network, running)) {
    progress("Waiting for a transaction to reach them");
    await whileWaiting("waiting", proveReady(network, control.workingNodes(network, running)));
  }
  return afterChange(network, `Started ${plural(nodes.length, "node")}`);
}

export interface LogsOptions extends NodeOptions {
  readonly lines: number;
  readonly follow?: boolean;
  readonly json?: boolean;
}

export async function logs(name: string, { network, lines, follow, json }: LogsOptions): Promise<Result> {
  if (follow && json) throw new FabricXError("--follow never ends, and --json prints one value. Use one of them.");
  const [node] = control.selectNodes(openNetwork(network), [name]);
  const chunks: Buffer[] = [];
  const interrupted = new AbortController();
  if (follow) process.once("SIGINT", () => interrupted.abort()).stdout.on("error", () => interrupted.abort());
  await driverOf(node!).logs({ lines, follow: follow ? interrupted.signal : undefined }, (chunk) =>
    follow ? process.stdout.write(chunk) : chunks.push(chunk),
  );
  const text = Buffer.concat(chunks);
  return { json: { node: name, lines: text.toString().split("\n").filter(Boolean) }, text };
}
