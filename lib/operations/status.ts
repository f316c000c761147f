import { messageOf } from "../errors.js";
import { deliverBlock } from "../ledger/assembler.js";
import { CommitterApi } from "../ledger/committers.js";
import { EnvelopeSigner } from "../ledger/envelope.js";
import { Link } from "../ledger/link.js";
import type { Network } from "../manifest/store.js";
import type { NodeHandle } from "../nodes/driver.js";
import { isRunning } from "../nodes/lifecycle.js";
import type { Role } from "../plan/roles.js";
import { within } from "../system/wait.js";
import { canCommit } from "./control.js";

const HEIGHT_TIMEOUT_MS = 3000;

export interface NodeStatus {
  readonly name: string;
  readonly role: Role;
  readonly partyId: number;
  readonly port: number;
  readonly running: boolean;
  /** The number of blocks. Only assemblers and sidecars hold the ledger. */
  readonly height: number | null;
  /** Why the node could not be asked. */
  readonly problem?: string;
}

export interface NetworkStatus {
  readonly network: string;
  readonly ordering: "arma" | "dev";
  /** Whether a quorum of parties and a whole committer are running. */
  readonly available: boolean;
  readonly nodes: readonly NodeStatus[];
}

async function heightOf({ connection }: Network, { name }: NodeHandle): Promise<number | null> {
  const { identity, channelId } = connection;
  const assembler = connection.assemblers.find(({ node }) => node === name);
  const committer = connection.committers.find(({ sidecar }) => sidecar.node === name);
  const source = assembler ? new Link(assembler, identity.tls) : committer && new CommitterApi(committer, identity.tls);
  if (!source) return null;
  try {
    const asked =
      source instanceof Link
        ? deliverBlock(source, new EnvelopeSigner(channelId, identity), "newest").then(
            ({ header }) => header!.number + 1,
          )
        : source.height();
    return (await within(HEIGHT_TIMEOUT_MS, asked)) ?? (await Promise.reject(new Error("it does not answer")));
  } finally {
    source.close();
  }
}

async function statusOfNode(network: Network, node: NodeHandle): Promise<NodeStatus> {
  const { name, role, partyId, port } = node;
  let running = false;
  try {
    running = await isRunning(node);
    return { name, role, partyId, port, running, height: running ? await heightOf(network, node) : null };
  } catch (error) {
    return { name, role, partyId, port, running, height: null, problem: messageOf(error) };
  }
}

export async function statusOf(network: Network): Promise<NetworkStatus> {
  const nodes = await Promise.all(network.nodes.map((node) => statusOfNode(network, node)));
  const running = network.nodes.filter((_, index) => nodes[index]?.running);
  const { name, ordering } = network.manifest;
  return { network: name, ordering, available: canCommit(network, running), nodes };
}
