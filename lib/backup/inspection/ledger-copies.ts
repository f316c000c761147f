import { rmSync } from "node:fs";
import { readCheckpoint, writeCheckpoint } from "../../verify/checkpoint.js";
import { verifyLedger } from "../../verify/index.js";
import { holdsBlocks } from "../chains.js";
import type { Damage } from "../contents.js";
import { type Chain, chainsOf, heightOf, type InspectedNode, type Subject } from "./subject.js";

interface Copy extends Chain {
  readonly node: InspectedNode;
}

/** Has the audit read again all that was copied again, since any byte of that may have changed. */
function rewind(path: string, copies: readonly Copy[]): void {
  try {
    const checkpoint = readCheckpoint(path);
    if (!checkpoint) return;
    const places = checkpoint.copies.map(({ node, height }) => {
      const unchanged = copies.find((copy) => copy.node.name === node)?.soundUpTo?.height ?? 0;
      return { node, height: Math.min(height, unchanged) };
    });
    writeCheckpoint(path, { ...checkpoint, copies: places });
  } catch {
    rmSync(path, { force: true });
  }
}

async function audit({ genesisHash, memory }: Subject, copies: readonly Copy[]) {
  const checkpoint = memory?.checkpoint;
  const blocks = Object.fromEntries(copies.map(({ node, folder }) => [node.name, folder]));
  const options = { blocks, genesis: genesisHash, quick: true, checkpoint };
  if (checkpoint) rewind(checkpoint, copies);
  const report = await verifyLedger(options);
  if (!checkpoint || !report.findings.some(({ kind }) => kind === "checkpoint")) return report;
  // A restore changes the history on purpose, and may have been run from another machine.
  rmSync(checkpoint, { force: true });
  return verifyLedger(options);
}

/** Checks every hash and block signature of each copy of the ledger, and that the copies agree. */
export async function ledgerDamage(subject: Subject): Promise<Damage[]> {
  const copies = subject.nodes
    .filter(({ role }) => holdsBlocks(role))
    .flatMap((node) => chainsOf(subject, node).map((chain) => ({ ...chain, node })));
  if (copies.length === 0) return [];
  const report = await audit(subject, copies);
  return copies.flatMap(({ node }) => {
    // A node that had only just begun a new block file leaves it empty.
    const finding = report.findings.find((each) => each.node === node.name && each.kind !== "torn");
    if (finding) {
      const where = finding.block === null ? "" : `block ${finding.block}: `;
      return [{ node: node.name, problem: where + finding.problem }];
    }
    const height = report.copies.find((each) => each.node === node.name)?.height;
    const problem = `its ledger does not have the ${heightOf(node)} blocks that the index lists`;
    return height === heightOf(node) ? [] : [{ node: node.name, problem }];
  });
}
