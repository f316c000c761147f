import { LedgerClient } from "../../ledger/client.js";
import { findNamespace, writeNamespace } from "../../lifecycle/namespaces.js";
import type { Network } from "../../model/network.js";
import type { Cancellation } from "../../os/child-process.js";
import { FabricXError } from "../../util/errors.js";
import { auditLedger } from "../restore/audit.js";
import type { Download } from "../restore/download.js";
import { bringUp, fillNodes, refillAbsentBatchers } from "../restore/nodes.js";
import { writeNetworkFiles } from "../restore/records.js";

const NAMESPACE = "fabricx_drill";

export interface Rehearsal {
  /** When the copy had first ordered a transaction and committed it everywhere, in epoch milliseconds. */
  readonly recoveredAt: number;
  readonly txId: string;
  readonly blockNumber: number;
}

/** In a namespace of its own, because the others' keys may not be in the backup. */
async function commitAndRead(network: Network) {
  const submitter = network.connection.identity.mspId;
  const policy = { kind: "msp", rule: `OR('${submitter}.member')` } as const;
  const request = { name: NAMESPACE, policy, submitter, waitForFinality: true, finalityTimeoutSeconds: 120 };
  await writeNamespace(network, request, await findNamespace(network, NAMESPACE));
  const client = new LedgerClient(network.connection);
  try {
    const value = new Date().toISOString();
    const { txId, blockNumber } = await client.put(NAMESPACE, "drill", value);
    if ((await client.get(NAMESPACE, "drill"))?.value.toString() === value) return { txId, blockNumber };
    throw new FabricXError(`The drill's transaction ${txId} was committed, but its value cannot be read.`);
  } finally {
    client.close();
  }
}

/** The steps of a real restore, on a copy of the network that is already cut off from the live one. */
export async function rehearse(copy: Network, backup: Download, run: Cancellation): Promise<Rehearsal> {
  writeNetworkFiles(backup, copy);
  const filled = await fillNodes(copy, copy.nodes, backup, run);
  await refillAbsentBatchers(copy, filled, backup);
  await bringUp(copy, filled, run);
  const recoveredAt = Date.now();
  const committed = await commitAndRead(copy);
  await auditLedger(copy, { state: true });
  return { recoveredAt, ...committed };
}
