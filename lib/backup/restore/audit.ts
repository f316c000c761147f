import { type Network, peersOf } from "../../model/network.js";
import { runningNodes } from "../../runtimes/nodes.js";
import { FabricXError } from "../../util/errors.js";
import { verifyLedger } from "../../verify/index.js";
import type { Finding, VerifyOptions } from "../../verify/types.js";

const MAX_LISTED = 5;

function describeFindings(findings: readonly Finding[]): string {
  const describe = ({ node, block, problem }: Finding) =>
    `${node}${block === null ? "" : `, block ${block}`}: ${problem}`;
  return findings.slice(0, MAX_LISTED).map(describe).join("; ");
}

/** Audits the nodes that run. Those that do not, and other stacks', are no fault of the restore. */
export async function auditLedger(network: Network, depth: Pick<VerifyOptions, "quick" | "state">): Promise<void> {
  const running = await runningNodes(network.nodes);
  const isDown = (name: string) =>
    network.nodes.some((node) => node.name === name && !running.includes(node)) ||
    peersOf(network).some(({ node }) => node === name);
  const findings = (await verifyLedger({ network, ...depth })).findings.filter(({ node }) => !isDown(node));
  if (findings.length === 0) return;
  throw new FabricXError(`The restored network runs, but its ledger fails the audit: ${describeFindings(findings)}.`);
}
