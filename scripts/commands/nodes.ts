import { canCommit, workingNodes } from "../../lib/lifecycle/availability.js";
import { stopClosedConsenters, waitUntilCaughtUp } from "../../lib/lifecycle/catch-up.js";
import { startNodes, stopNodes } from "../../lib/lifecycle/control.js";
import { withPeersAsked } from "../../lib/lifecycle/peers.js";
import { readNetworkStatus } from "../../lib/lifecycle/status.js";
import { selectNodes } from "../../lib/manifest/selection.js";
import { openNetwork } from "../../lib/manifest/store.js";
import type { Network } from "../../lib/model/network.js";
import { driverOf, runningNodes } from "../../lib/runtimes/nodes.js";
import { resumeNodes } from "../../lib/supervisor/resume.js";
import { FabricXError } from "../../lib/util/errors.js";
import { plural } from "../../lib/util/text.js";
import { interruption, progress, type Result, whileWaiting } from "../output.js";

export interface NodeOptions {
  readonly network?: string;
  readonly party?: number;
}

async function afterChange(network: Network, what: string): Promise<Result> {
  const current = await readNetworkStatus(network);
  const state = current.available ? "can commit" : "cannot commit with the nodes that run";
  return { json: current, text: `${what}. Network ${current.network} ${state}.` };
}

export async function stop(names: readonly string[], options: NodeOptions): Promise<Result> {
  const network = openNetwork(options.network);
  const nodes = selectNodes(network, names, options.party);
  await whileWaiting("stopping", stopNodes(nodes));
  return afterChange(network, `Stopped ${plural(nodes.length, "node")} and kept their data`);
}

export async function start(names: readonly string[], options: NodeOptions): Promise<Result> {
  const network = openNetwork(options.network);
  const nodes = selectNodes(network, names, options.party);
  progress(`Starting ${plural(nodes.length, "node")}`);
  await whileWaiting("starting", stopClosedConsenters(nodes, progress));
  await whileWaiting("starting", startNodes(network, nodes));
  const running = await runningNodes(network.nodes);
  const current = await withPeersAsked(network);
  if (canCommit(current, running)) {
    progress("Waiting for a transaction to reach them");
    await whileWaiting("waiting", waitUntilCaughtUp(current, workingNodes(current, running), progress));
  }
  return afterChange(network, `Started ${plural(nodes.length, "node")}`);
}

export async function resume(options: NodeOptions): Promise<Result> {
  const network = openNetwork(options.network);
  return afterChange(network, `Started ${plural(await whileWaiting("starting", resumeNodes(network)), "node")}`);
}

export interface LogsOptions extends NodeOptions {
  readonly lines: number;
  readonly follow?: boolean;
  readonly json?: boolean;
}

export async function logs(name: string, { network, lines, follow, json }: LogsOptions): Promise<Result> {
  if (follow && json) throw new FabricXError("--follow never ends, and --json prints one value. Use one of them.");
  const [node] = selectNodes(openNetwork(network), [name]);
  const chunks: Buffer[] = [];
  await driverOf(node!).logs({ lines, follow: follow ? interruption() : undefined }, (chunk) =>
    follow ? process.stdout.write(chunk) : chunks.push(chunk),
  );
  const text = Buffer.concat(chunks);
  return { json: { node: name, lines: text.toString().split("\n").filter(Boolean) }, text };
}
