import { type Block, decodeBlock } from "../ledger/blocks.js";
import { NO_BYTES } from "../protocol/messages/fields.js";
import { FabricXError, messageOf } from "../util/errors.js";
import { quote } from "../util/text.js";
import type { Findings } from "./findings.js";
import type { ReplayedBlock } from "./replay/replay.js";
import type { LedgerCheck, Objections } from "./types.js";

export function requireUsableChecks(checks: readonly LedgerCheck[]): void {
  for (const [index, check] of (checks as readonly (Partial<Record<keyof LedgerCheck, unknown>> | null)[]).entries()) {
    const hooks = [check?.block, check?.transaction].filter((hook) => hook !== undefined);
    if (typeof check?.name === "string" && hooks.length > 0 && hooks.every((hook) => typeof hook === "function"))
      continue;
    throw new FabricXError(`checks[${index}] is not a check. Give it a name, and a block or transaction function.`);
  }
}

/** With the statuses of replay, in place of those that the block records. */
function viewOf({ block: { header, entries }, statuses }: ReplayedBlock): Block {
  return decodeBlock({ header, data: { entries }, metadata: { entries: [NO_BYTES, NO_BYTES, Buffer.from(statuses)] } });
}

/** Runs the caller's checks on one block. A check that throws has not passed. */
export async function runChecks(checks: readonly LedgerCheck[], replayed: ReplayedBlock, findings: Findings) {
  const block = viewOf(replayed);
  const ask = async (subject: string, hook: () => Objections | Promise<Objections>) => {
    let objections: readonly string[];
    try {
      objections = [(await hook()) ?? []].flat();
    } catch (error) {
      objections = [`the check itself failed: ${messageOf(error)}`];
    }
    for (const objection of objections) findings.add(replayed.node, block.number, "check", `${subject}: ${objection}`);
  };
  for (const check of checks) {
    for (const transaction of check.transaction ? block.transactions : []) {
      const subject = `${check.name}: transaction ${transaction.index} (${quote(transaction.txId)})`;
      await ask(subject, () => check.transaction?.(transaction, block));
    }
    await ask(check.name, () => check.block?.(block));
  }
}
