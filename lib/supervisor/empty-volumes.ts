import { tmpdir } from "node:os";
import { join } from "node:path";
import { isHeldWhenEmpty, SERVICES_THAT_CACHE_STATE } from "../args/roles.js";
import { latestConfigBlock } from "../manifest/store.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { needsGenesis } from "../node-config/index.js";
import { GENESIS_FILE } from "../node-config/paths.js";
import { quorumOf } from "../protocol/quorum.js";
import type { InstalledFiles, Refill } from "../runtimes/contract/driver.js";
import { capabilitiesOf, dataStamp, driverOf, storageOf } from "../runtimes/nodes.js";
import { runtimeFor } from "../runtimes/registry.js";
import { FabricXError } from "../util/errors.js";
import { finishAll, pollUntil } from "../util/wait.js";
import { refillEmptyBatcher } from "../workarounds/lost-batches/empty.js";
import { Backoff } from "./backoff.js";
import { type Charge, runIdsOf } from "./charge.js";
import type { Journal } from "./journal.js";
import type { Links } from "./links.js";

/** A container that keeps dying runs for a moment now and then. */
const RECHECK_MS = 3000;

/** The others come first, since a batcher takes long to fill and a database needs its committer whole. */
const turnOf = ({ role }: NodeHandle) => ["batcher", "postgres"].indexOf(role);

/** All stop before any starts. They then wait for their database, and the platform restarts one that gives up. */
async function restartCommitter(network: Network, { partyId }: NodeHandle): Promise<void> {
  const services = network.nodes.filter(
    (node) => node.partyId === partyId && SERVICES_THAT_CACHE_STATE.includes(node.role),
  );
  const runIds = await runIdsOf(services);
  const running = services.filter(({ name }) => runIds.get(name) !== undefined);
  const startAgain = async (node: NodeHandle) => {
    const { supervision } = runtimeFor(node.location);
    if (supervision) supervision.keepRunning(node, network);
    else await driverOf(node).start();
  };
  try {
    await finishAll(running.map((node) => driverOf(node).stop()));
  } finally {
    await finishAll(running.map(startAgain));
  }
}

/** Brings back the nodes that cannot start, or are held back, because their data is gone. It deletes nothing of theirs. */
export class EmptyVolumes {
  readonly #backoff = new Backoff();
  /** A container's keys go with its volume. They are kept here, in memory only. */
  readonly #remembered = new Map<string, { runId: string; files: InstalledFiles }>();

  constructor(
    private readonly links: Links,
    private readonly journal: Journal,
  ) {}

  async look({ network, own }: Charge): Promise<void> {
    for (const node of own.toSorted((a, b) => turnOf(a) - turnOf(b))) {
      await this.journal.attempt(`the data of ${node.name}`, async () => {
        if (!(await this.#isEmpty(node)) || !this.#backoff.allows(node.name)) return;
        await this.#bringBack(network, node);
        const text = `${node.name} had lost its data, and gets it back from the ledger's other copies`;
        this.journal.record({ node: node.name, fault: "empty-volume", text });
      });
    }
  }

  async #isEmpty(node: NodeHandle): Promise<boolean> {
    const driver = driverOf(node);
    if (!driver.refill) return isHeldWhenEmpty(node.role) && ((await driver.hold?.isHeld()) ?? false);
    const runId = await driver.runId();
    if (runId === undefined) return (await driver.refill.isDue()) && (await storageOf(node).list()).length === 0;
    const known = this.#remembered.get(node.name);
    if (!capabilitiesOf(node).isLocal && known?.runId !== runId) {
      this.#remembered.set(node.name, { runId, files: { ...known?.files, ...(await driver.installedFiles()) } });
    }
    return false;
  }

  async #bringBack(network: Network, node: NodeHandle): Promise<void> {
    const driver = driverOf(node);
    if (node.role === "consenter") await this.#refuseUnlessOthersDecide(network, node);
    if (node.role === "postgres") await restartCommitter(network, node);
    if (driver.refill) return this.#refill(network, node, driver.refill);
    if (node.role === "batcher") {
      const files = await driver.installedFiles();
      // A pod's own folder is read-only.
      await refillEmptyBatcher({ ...network, folder: tmpdir() }, node, files, async () => driver.hold?.emptyStore());
    }
    await driver.hold?.release();
  }

  async #refill(network: Network, node: NodeHandle, refill: Refill): Promise<void> {
    const installed = { ...this.#remembered.get(node.name)?.files, ...(await driverOf(node).installedFiles()) };
    if (Object.keys(installed).length === 0) {
      throw new FabricXError(`Its keys were gone before this supervisor had read them. Run "up --refresh".`);
    }
    const files = {
      ...installed,
      ...(needsGenesis(node.role) && { [GENESIS_FILE]: latestConfigBlock(network.folder) }),
    };
    const refuseIfTakenOver = async () => {
      if (!(await pollUntil(() => refill.isDue(), RECHECK_MS, 200)))
        throw new FabricXError("A command has taken over.");
    };
    // A command that fills the same batcher works in the network's own folder.
    const apart = { ...network, folder: join(network.folder, "healer") };
    if (node.role === "batcher") await refillEmptyBatcher(apart, node, files, refuseIfTakenOver);
    else await refuseIfTakenOver();
    const { name, genesisHash } = network.manifest;
    await refill.finish({ files, stamp: dataStamp({ network: name, genesisHash }) });
  }

  /** An empty consenter has forgotten its votes, so it counts as a faulty one. Enough of them could begin a second ledger. */
  async #refuseUnlessOthersDecide(network: Network, { name }: NodeHandle): Promise<void> {
    const { consensus } = this.links.to(network);
    const answering = (await consensus.byConsenter()).size;
    const needed = quorumOf(consensus.size);
    if (answering >= needed) return;
    throw new FabricXError(
      `${name} is not filled while ${answering} consenters answer, of the ${needed} that it takes.`,
    );
  }
}
