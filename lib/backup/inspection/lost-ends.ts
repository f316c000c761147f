import { shardOf } from "../../model/node-names.js";
import { BlockFileError, scanBlockFiles } from "../../protocol/block-files.js";
import { MetadataIndex } from "../../protocol/messages/common.js";
import { AssemblerNotes, NO_SHARD } from "../../protocol/messages/orderer.js";
import { witnessesNeeded } from "../../protocol/quorum.js";
import type { Damage } from "../contents.js";
import { chainsOf, heightOf, type InspectedNode, longestFirst, type Subject } from "./subject.js";

// A chain that was cut between two blocks has no fault of its own. But each block of the ledger names its batch and
// its decision, and a batcher or consenter that lacks those would give their numbers to others, and fork the ledger.

const BLOCKS_SEARCHED = 200;

type Notes = ReturnType<typeof AssemblerNotes.decode>;

/** Of the assembler's last blocks, oldest first. No hash covers them, so any may be unreadable. */
function lastNotes(subject: Subject, assembler: InspectedNode, count: number): Notes[] {
  const notes: Notes[] = [];
  for (const { folder } of chainsOf(subject, assembler)) {
    try {
      for (const { metadata } of scanBlockFiles(folder, { from: Math.max(1, heightOf(assembler) - count) })) {
        notes.push(AssemblerNotes.decode(metadata[MetadataIndex.orderer]!));
      }
    } catch (error) {
      if (!(error instanceof BlockFileError && error.isTorn)) return [];
    }
  }
  return notes;
}

/** An assembler takes its decisions from its own party's consenter. */
function lostDecisions(subject: Subject, assembler: InspectedNode): Damage[] {
  const consenter = subject.nodes.find(({ role, partyId }) => role === "consenter" && partyId === assembler.partyId);
  const [last] = lastNotes(subject, assembler, 1);
  if (!consenter || !last || heightOf(consenter) > last.decision) return [];
  return [{ node: consenter.name, problem: `it lacks decision ${last.decision}, which ${assembler.name} has` }];
}

/** The last batch of each shard and primary. Before a config block, other parties may have held them. */
function lastBatches(subject: Subject, assembler: InspectedNode): Map<string, Notes> {
  const batches = new Map<string, Notes>();
  for (const notes of lastNotes(subject, assembler, BLOCKS_SEARCHED)) {
    const chain = `shard${notes.shard}party${notes.primary}-`;
    if (notes.shard === NO_SHARD) batches.clear();
    else if (notes.batch >= (batches.get(chain)?.batch ?? 0)) batches.set(chain, notes);
  }
  return batches;
}

/** A secondary may lag, but an ordered batch is held by its primary, and by more parties than may be faulty. */
function lostBatches(subject: Subject, assemblers: readonly InspectedNode[], parties: number): Damage[] {
  const [first, second = first] = longestFirst(assemblers)
    .slice(0, 2)
    .map((assembler) => lastBatches(subject, assembler));
  return [...(first ?? [])].flatMap(([chain, { shard, primary, batch: claimed }]) => {
    // Two assemblers must say so, or one wrong byte in the notes would condemn every batcher.
    const batch = Math.min(claimed, second?.get(chain)?.batch ?? -1);
    const heightAt = ({ chains }: InspectedNode) =>
      Object.entries(chains).find(([name]) => name.startsWith(chain))?.[1].height ?? 0;
    const lacking = subject.nodes.filter(
      (node) => node.role === "batcher" && shardOf(node) === shard && heightAt(node) <= batch,
    );
    const areTooMany = parties - lacking.length < witnessesNeeded(parties);
    const problem = `it lacks batch ${batch} of party ${primary}, which the ledger has`;
    return lacking
      .filter(({ partyId }) => areTooMany || partyId === primary)
      .map(({ name }) => ({ node: name, problem }));
  });
}

/** The subject's nodes must be sound in themselves. */
export function lostEnds(subject: Subject, parties: number): Damage[] {
  const assemblers = subject.nodes.filter(({ role }) => role === "assembler");
  return [
    ...assemblers.flatMap((assembler) => lostDecisions(subject, assembler)),
    ...lostBatches(subject, assemblers, parties),
  ];
}
