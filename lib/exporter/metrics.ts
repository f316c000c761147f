import { backupMetrics } from "../backup/run/metrics.js";
import { readBackupReports } from "../health/backups.js";
import { type Disk, measureDisks } from "../health/disks.js";
import { type Healing, readHealing } from "../health/healing.js";
import { listCertificates } from "../lifecycle/certificates.js";
import { isWorking, type NetworkStatus, type NodeStatus, readNetworkStatus } from "../lifecycle/status.js";
import type { Network } from "../model/network.js";
import { expose, type Metric, metricsWith, type Sample } from "../util/exposition.js";
import { recent } from "../util/recent.js";
import { within } from "../util/wait.js";
import { OutcomeCounter } from "./outcomes.js";

/** Certificates and disks take a call or more for each node, and change slowly. */
const SLOW_KEEP_MS = 60_000;
/** What is not counted by then shows at the next scrape. */
const COUNTING_WAIT_MS = 500;

const labelsOf = ({ name, role, partyId }: Pick<NodeStatus, "name" | "role" | "partyId">) => ({
  node: name,
  role,
  party: String(partyId),
});

function statusMetrics({ network, nodes, height: top, transactions, quorum, committers }: NetworkStatus): Metric[] {
  const metric = metricsWith("fabricx_", { network });
  const copies = nodes.filter(({ height }) => height !== null);
  const each = (among: readonly NodeStatus[], value: (node: NodeStatus) => unknown) =>
    among.map((node): Sample => [Number(value(node)), labelsOf(node)]);
  return [
    metric("node_running", "Whether the node runs and answers.", ...each(nodes, isWorking)),
    metric("ledger_height_blocks", "Blocks that the node holds.", ...each(copies, ({ height }) => height)),
    metric(
      "ledger_lag_blocks",
      "Blocks by which it trails the highest copy.",
      ...each(copies, ({ height }) => top! - height!),
    ),
    metric(
      "ledger_forked",
      "Whether it holds other blocks than most parties.",
      ...each(copies, ({ forked = false }) => forked),
    ),
    metric("ledger_transactions_total", "Transactions ordered, whatever their outcome.", [transactions]),
    metric("ordering_parties", "Parties of the network.", [quorum.parties]),
    metric("ordering_parties_working", "Parties whose ordering nodes all run.", [quorum.working]),
    metric("quorum_margin", "Parties that may still fail. Below 0, nothing is ordered.", [quorum.margin]),
    metric("committers_working", "Committers with a running node of every role.", [committers.working]),
  ];
}

function healingMetrics(network: string, { counts, silentHealers }: Healing): Metric[] {
  const metric = metricsWith("fabricx_", { network });
  const acts = counts.map(({ node = "", fault, count }): Sample => [count, { node, fault }]);
  return [
    metric("healing_acts_total", "Faults that were cured with no command.", ...acts),
    metric("healers_silent", "Healers' pods that have not reported for two minutes.", [silentHealers]),
  ];
}

async function slowMetrics(network: Network): Promise<Metric[]> {
  const metric = metricsWith("fabricx_", { network: network.manifest.name });
  const [{ certificates }, disks] = await Promise.all([listCertificates(network), measureDisks(network.nodes)]);
  const expiries = certificates.map(({ node, use, serial, notAfter }): Sample => [
    Date.parse(notAfter) / 1000,
    { holder: node, use, serial },
  ]);
  const ofDisks = (key: Exclude<keyof Disk, "node">) =>
    disks.map((disk): Sample => [disk[key], labelsOf(network.nodes.find(({ name }) => name === disk.node)!)]);
  return [
    metric("certificate_expiry_timestamp_seconds", "When the certificate ends.", ...expiries),
    metric("disk_used_bytes", "Size of the node's data.", ...ofDisks("usedBytes")),
    metric("disk_free_bytes", "Space left on the file system that holds it.", ...ofDisks("freeBytes")),
    metric("disk_size_bytes", "Size of that file system.", ...ofDisks("sizeBytes")),
  ];
}

/** Gives a function that measures the network as it is then, in Prometheus's text format. */
export function collectMetrics(open: () => Network): () => Promise<string> {
  const measureSlow = recent(() => slowMetrics(open()), SLOW_KEEP_MS);
  let lastSlow: Metric[] | undefined;
  const outcomes = new OutcomeCounter();
  let counting: Promise<void> | undefined;
  return recent(async () => {
    const network = open();
    const slow = measureSlow().then(
      (metrics) => (lastSlow = metrics),
      () => [],
    );
    // Only the first scrape waits for them.
    const [status, backups, healing, rest] = await Promise.all([
      readNetworkStatus(network),
      readBackupReports(network),
      readHealing(network),
      lastSlow ?? slow,
    ]);
    if (status.height !== null && status.committers.working > 0) {
      const end = () => (counting = undefined);
      counting ??= outcomes.count(network, status.height).then(end, end);
      await within(COUNTING_WAIT_MS, counting);
    }
    const declared = metricsWith("fabricx_backup_", { network: status.network });
    return expose([
      ...statusMetrics(status),
      outcomes.metric(status.network),
      ...healingMetrics(status.network, healing),
      ...rest,
      declared("declared", "1 for each ResticBackup.", ...backups.map(({ job }): Sample => [1, { backup: job }])),
      ...backups.flatMap((report) => backupMetrics(report, new Date())),
    ]);
  }, 500);
}
