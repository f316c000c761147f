import type { Role } from "../args/roles.js";
import { type Copy, forkedAmong, type LedgerTip, openCopies } from "../ledger/copies.js";
import type { NodeHandle } from "../model/locations.js";
import { type Network, peersOf } from "../model/network.js";
import { highestWitnessed, quorumOf } from "../protocol/quorum.js";
import { driverOf } from "../runtimes/nodes.js";
import { messageOf } from "../util/errors.js";
import { successfulResults } from "../util/wait.js";
import { canCommit, orderingParties, usesOthersCommitters, wholeCommitters } from "./availability.js";
import { withPeersAsked } from "./peers.js";
import { RollCall } from "./roll-call.js";

export interface NodeStatus {
  readonly name: string;
  readonly role: Role;
  readonly partyId: number;
  readonly port: number;
  readonly running: boolean;
  /** Its container, workload or files are gone, so that only `up` can start it. */
  readonly missing?: boolean;
  /** The number of blocks. Only assemblers and sidecars hold the ledger. */
  readonly height: number | null;
  /** It holds other blocks than most parties do. */
  readonly forked?: boolean;
  /** Why the node could not be asked, or gave no answer. */
  readonly problem?: string;
}

/** A party that another stack of the consortium runs. */
export interface PeerStatus {
  readonly partyId: number;
  readonly mspId: string;
  /** Whether all its ordering nodes answer. */
  readonly working: boolean;
  /** Of its assembler. */
  readonly height: number | null;
  readonly forked?: boolean;
}

export interface NetworkStatus {
  readonly network: string;
  readonly ordering: "arma" | "dev";
  /** Whether a quorum of parties and a whole committer run and answer. */
  readonly available: boolean;
  /** Of the highest copy. */
  readonly height: number | null;
  /** All that were ordered, whether they committed or not. */
  readonly transactions: number | null;
  /** A party works when all its ordering nodes do. `margin` is how many more may fail. */
  readonly quorum: Readonly<Record<"parties" | "needed" | "working" | "margin", number>>;
  readonly committers: Readonly<Record<"all" | "working", number>>;
  readonly nodes: readonly NodeStatus[];
  /** In a consortium. */
  readonly peers?: readonly PeerStatus[];
}

export const isWorking = ({ running, problem }: NodeStatus) => running && problem === undefined;

export async function readNodeStatus(
  node: NodeHandle,
  rollCall: RollCall,
  copy?: Copy,
): Promise<{ status: NodeStatus; tip?: LedgerTip }> {
  const { name, role, partyId, port } = node;
  let status: NodeStatus = { name, role, partyId, port, running: false, height: null };
  try {
    const state = await driverOf(node).state();
    status = { ...status, running: state === "running", ...(state === "missing" && { missing: true }) };
    if (!status.running) return { status };
    const tip = await copy?.tip();
    if (tip) return { status: { ...status, height: tip.height }, tip };
    const problem = await rollCall.whySilent(node);
    return { status: problem === undefined ? status : { ...status, problem } };
  } catch (error) {
    return { status: { ...status, problem: messageOf(error) } };
  }
}

const highestOf = (values: readonly (number | null | undefined)[]) =>
  values.reduce<number | null>(
    (highest, value) => (typeof value === "number" ? Math.max(highest ?? 0, value) : highest),
    null,
  );

type SeenCopy = readonly [Copy, LedgerTip];

/** Those that other stacks of a consortium run, as far as they answer. */
function copiesElsewhere({ manifest, nodes }: Network, copies: readonly Copy[]): Promise<SeenCopy[]> {
  const others = copies.filter((copy) => manifest.consortium && !nodes.some(({ name }) => name === copy.name));
  return successfulResults(others.map(async (copy) => [copy, await copy.tip()] as const));
}

function peerStatuses(network: Network, seen: readonly SeenCopy[], forked: readonly string[]): PeerStatus[] {
  const assemblers = peersOf(network).filter(({ role }) => role === "assembler");
  return assemblers.map(({ node, partyId, mspId }) => ({
    partyId,
    mspId,
    working: !network.absentPartyIds?.includes(partyId),
    height: seen.find(([{ name }]) => name === node)?.[1].height ?? null,
    ...(forked.includes(node) && { forked: true }),
  }));
}

/** Asks the runtimes which nodes run, and the nodes themselves whether they answer and what they hold. */
export async function readNetworkStatus(given: Network, rollCall = new RollCall(given)): Promise<NetworkStatus> {
  const network = await withPeersAsked(given);
  const { name, ordering, parties } = network.manifest;
  const copies = openCopies(network.connection);
  const copyOf = (node: { name: string }) => copies.find((copy) => copy.name === node.name);
  try {
    const [seen, elsewhere] = await Promise.all([
      Promise.all(network.nodes.map((node) => readNodeStatus(node, rollCall, copyOf(node)))),
      copiesElsewhere(network, copies),
    ]);
    const own = seen.flatMap(({ status, tip }) => (tip ? [[copyOf(status)!, tip] as const] : []));
    const forked = await forkedAmong([...own, ...elsewhere]);
    const peers = peerStatuses(network, elsewhere, forked);
    const nodes = seen.map(({ status }) => (forked.includes(status.name) ? { ...status, forked: true } : status));
    const up = network.nodes.filter((_, index) => isWorking(nodes[index]!));
    const working = orderingParties(network, up).length;
    const needed = quorumOf(parties.length);
    // Another organisation's node could overstate its height.
    const witnessed = highestWitnessed(
      peers.flatMap((peer) => peer.height ?? []),
      parties.length,
    );
    const height = highestOf([witnessed, ...nodes.map((node) => node.height)]);
    const committers = usesOthersCommitters(network)
      ? elsewhere.filter(([copy]) => network.connection.committers.some(({ sidecar }) => sidecar.node === copy.name))
          .length
      : new Set(wholeCommitters(network, up).map(({ partyId }) => partyId)).size;
    const isArma = ordering === "arma";
    return {
      network: name,
      ordering,
      available: canCommit(network, up) && committers > 0,
      height,
      // The development orderer makes a block of each transaction, and is one process for all parties.
      transactions: isArma ? highestOf(seen.map(({ tip }) => tip?.transactions)) : height,
      quorum: {
        parties: parties.length,
        needed,
        working,
        margin: isArma ? working - needed : Math.min(working - needed, 0),
      },
      committers: { all: network.connection.committers.length, working: committers },
      nodes,
      ...(network.manifest.consortium && { peers }),
    };
  } finally {
    copies.forEach((copy) => copy.close());
  }
}
