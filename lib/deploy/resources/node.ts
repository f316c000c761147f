import { randomBytes } from "node:crypto";
import { isMonitorRole, isOrderingRole } from "../../args/roles.js";
import { startOneNode } from "../../lifecycle/control.js";
import { hasOrdered, refuseLostLedger } from "../../lifecycle/lost-data.js";
import { withPeersAsked } from "../../lifecycle/peers.js";
import { latestConfigBlock, loadNetwork, readManifest } from "../../manifest/store.js";
import { isJoining } from "../../manifest/transition.js";
import type { NodeHandle } from "../../model/locations.js";
import type { Place } from "../../model/manifest.js";
import { folderOf } from "../../model/network.js";
import type { NodeCommand } from "../../node-config/command.js";
import { needsGenesis } from "../../node-config/index.js";
import { everyTlsRoot, type NodeFiles } from "../../node-config/material.js";
import { GENESIS_FILE, ROOTS_FILE } from "../../node-config/paths.js";
import { isKnown } from "../../os/pulumi-internals.js";
import { dataHash } from "../../protocol/hashes.js";
import { Block } from "../../protocol/messages/common.js";
import type { InstalledFiles } from "../../runtimes/contract/driver.js";
import { capabilitiesOf, driverOf, hasLostData, installNode, isRunning } from "../../runtimes/nodes.js";
import { digestOf } from "../../util/digest.js";
import { FabricXError } from "../../util/errors.js";
import type { ResourceSteps } from "../resource.js";
import { clearTheWay } from "../restart-turn.js";
import { isNewNetwork } from "./channel.js";

/** How the world differs from the state. */
export type Drift = "it is stopped" | "it is missing" | "its files were edited";

export interface NodeInputs {
  readonly place: Place;
  readonly node: NodeHandle;
  readonly genesisHash: string;
  readonly command: NodeCommand;
  readonly files: NodeFiles;
  /** A digest of the file of all TLS roots, if it has one. The manifest holds them, once for all nodes. */
  readonly roots?: string;
  /** The main config file with its password masked, so that a diff shows what changes. */
  readonly config: string;
  /** A digest of all of its files and `command`. */
  readonly revision: string;
  /** The id of the node's container, a digest of its pod's template, or empty. */
  readonly instance: string;
  /** In a consortium: the channel has no place for it, so it must not run. */
  readonly isWaiting?: boolean;
  /** Another stack has run this party before. */
  readonly isSuccessor?: boolean;
  /** `check` sets it, so that a preview says why an unchanged node is touched. */
  readonly drift?: Drift;
}

export interface Outputs extends Pick<NodeInputs, "node" | "revision" | "instance" | "isWaiting"> {
  /** New with every start, so that what waits for the node runs again. */
  readonly run: string;
  readonly running: boolean;
}

function ownFiles({ files }: NodeInputs): InstalledFiles {
  return Object.fromEntries(Object.entries(files).map(([path, text]) => [path, Buffer.from(text)]));
}

/** On Kubernetes, a ConfigMap of the party holds the config block. */
const getsConfigBlock = (node: NodeHandle) => needsGenesis(node.role) && !capabilitiesOf(node).declaresFiles;

/** Any of the network's config blocks will do, since a node goes on from the later of that and its own. */
function isConfigBlock(content: Buffer | undefined): boolean {
  try {
    const { header, data } = Block.decode(content!);
    return header!.dataHash.equals(dataHash(data!.entries));
  } catch {
    return false;
  }
}

async function detectDrift(olds: NodeInputs, node: NodeHandle): Promise<Drift | undefined> {
  const driver = driverOf(node);
  const state = await driver.state();
  if (state === "missing") return "it is missing";
  const installed = await driver.installedFiles();
  const isEdited =
    Object.entries(ownFiles(olds)).some(([path, content]) => !installed[path]?.equals(content)) ||
    (olds.roots && olds.roots !== digestOf(installed[ROOTS_FILE]?.toString() ?? "")) ||
    (getsConfigBlock(node) && !isConfigBlock(installed[GENESIS_FILE]));
  return isEdited ? "its files were edited" : state === "stopped" ? "it is stopped" : undefined;
}

/** Asked for every node that would start empty, so that none does. In a preview the manifest may be gone too. */
async function refuseSecondLedger({ place, node, instance, drift }: NodeInputs): Promise<void> {
  const isInSight = isKnown([node, instance]) && (capabilitiesOf(node).isLocal || drift !== "it is missing");
  if (!isInSight || !readManifest(folderOf(place)) || !(await hasLostData(node))) return;
  await refuseLostLedger(loadNetwork(folderOf(place)));
}

/** After `destroy --target`, Pulumi creates a node that has run before, and only the ledger can tell that from a first start. */
async function isReturning({ place, node, instance }: NodeInputs, role: "batcher" | "consenter"): Promise<boolean> {
  if (!isKnown([place, node, instance]) || node.role !== role || isNewNetwork(place)) return false;
  const folder = folderOf(place);
  const isListed = readManifest(folder)?.nodes.some(({ name }) => name === node.name);
  return Boolean(isListed) && !isJoining(folder, node.name) && hasOrdered(loadNetwork(folder));
}

function isRevised(olds: Outputs, news: NodeInputs): boolean {
  return olds.revision !== news.revision || olds.instance !== news.instance;
}

async function launch(inputs: NodeInputs, { ranBefore = false } = {}): Promise<Outputs> {
  const { place, node, genesisHash, command, revision, instance } = inputs;
  const network = loadNetwork(folderOf(place));
  // On Kubernetes, Pulumi's own resources have brought the files and begun the restart.
  if (!capabilitiesOf(node).declaresFiles || inputs.drift === "its files were edited") {
    const files = {
      ...ownFiles(inputs),
      ...(inputs.roots && { [ROOTS_FILE]: Buffer.from(everyTlsRoot(network.manifest)) }),
      ...(getsConfigBlock(node) && { [GENESIS_FILE]: latestConfigBlock(folderOf(place)) }),
    };
    const install = () => installNode(node, { network: place.network, genesisHash }, { command, files });
    if (ranBefore && node.role === "batcher" && (await hasLostData(node))) {
      const { refillEmptyBatcher } = await import("../../workarounds/lost-batches/empty.js");
      await driverOf(node).stop();
      await refillEmptyBatcher(await withPeersAsked(network), node, files, install);
    } else await install();
  }
  await startOneNode(network, node);
  return { node, revision, instance, run: randomBytes(8).toString("hex"), running: true };
}

function relaunch(inputs: NodeInputs): Promise<Outputs> {
  return launch(inputs, { ranBefore: true }).catch((error: unknown) => {
    if (!(error instanceof FabricXError) || isMonitorRole(inputs.node.role)) throw error;
    throw new FabricXError(
      `${error.message}\nNo party after party ${inputs.node.partyId} was touched. To go on, correct the cause and run "up". ` +
        'To go back, undo the edit and run "up". Either way this party comes first.',
    );
  });
}

const waiting = ({ node }: NodeInputs): Outputs => ({
  node,
  revision: "",
  instance: "",
  run: "waiting",
  running: false,
  isWaiting: true,
});

/** A running node with its files, on any runtime. */
export const node: ResourceSteps<NodeInputs, Outputs> = {
  subject: ({ node }) => node.location,
  async check(olds, news) {
    if (news.isWaiting || olds?.isWaiting) return news;
    const isComparable = olds?.instance === news.instance && isKnown(news.node);
    const checked = { ...news, drift: olds && isComparable ? await detectDrift(olds, news.node) : undefined };
    const mayStartEmpty = olds ? checked.drift || !isComparable : await isReturning(news, "consenter");
    if (mayStartEmpty) await refuseSecondLedger(checked);
    return checked;
  },
  async diff(olds, news) {
    if (olds.node.location.kind !== news.node.location.kind) return "replace";
    if (olds.isWaiting || news.isWaiting)
      return olds.isWaiting === news.isWaiting && digestOf(olds.node) === digestOf(news.node) ? "same" : "update";
    if (isRevised(olds, news) || digestOf(olds.node) !== digestOf(news.node)) return "update";
    // A refresh compares with the stored inputs, whose `drift` may be long repaired, so it is looked at again.
    const mayHaveDrifted = news.drift !== undefined || !olds.running;
    return mayHaveDrifted && (await detectDrift(news, news.node)) ? "update" : "same";
  },
  async create(inputs) {
    if (inputs.isWaiting) return waiting(inputs);
    return launch(inputs, { ranBefore: inputs.isSuccessor ?? (await isReturning(inputs, "batcher")) });
  },
  async update(olds, news) {
    if (news.isWaiting && !olds.isWaiting) await driverOf(olds.node).stop();
    if (news.isWaiting) return waiting(news);
    if (olds.isWaiting) return launch(news, { ranBefore: news.isSuccessor });
    // A new address for the same engine restarts nothing.
    if (!news.drift && !isRevised(olds, news)) return { ...olds, node: news.node };
    if (isOrderingRole(news.node.role)) await clearTheWay(news.place, news.node.partyId);
    return relaunch(news);
  },
  read: async (olds) => ({ ...olds, running: await isRunning(olds.node) }),
  delete: (olds) => driverOf(olds.node).remove(),
};
