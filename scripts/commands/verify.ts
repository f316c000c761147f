import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { FabricXError, messageOf } from "../../lib/util/errors.js";
import { formatTable, plural, printable } from "../../lib/util/text.js";
import { verifyLedger } from "../../lib/verify/index.js";
import type { LedgerCheck, VerifyProgress, VerifyReport } from "../../lib/verify/types.js";
import { Exit, progress, type Result } from "../output.js";

export interface VerifyFlags {
  readonly network?: string;
  readonly blocks?: string[];
  readonly genesis?: string;
  readonly committer?: string;
  readonly quick?: boolean;
  readonly state?: boolean;
  readonly checkpoint?: string;
  readonly checks?: string[];
}

const PROGRESS_MS = 2000;
const GENESIS_SOURCES = { manifest: "from the manifest", given: "as given", data: "taken from the data" };

async function loadChecks(path: string): Promise<LedgerCheck[]> {
  let checks: unknown;
  try {
    const loaded = (await import(pathToFileURL(resolve(path)).href)) as {
      checks?: unknown;
      default?: { checks?: unknown };
    };
    checks = loaded.checks ?? loaded.default?.checks;
  } catch (error) {
    throw new FabricXError(`${path} cannot be loaded (${messageOf(error)}). Give a JavaScript file.`);
  }
  if (Array.isArray(checks)) return checks as LedgerCheck[];
  throw new FabricXError(`${path} does not export "checks". Export a list of checks under that name.`);
}

function progressPrinter(): (step: VerifyProgress) => void {
  let due = performance.now() + PROGRESS_MS;
  return ({ height, transactions, fraction, database }) => {
    if (performance.now() < due) return;
    due = performance.now() + PROGRESS_MS;
    const blocks = `${Math.floor(100 * fraction)}%: ${plural(height, "block")}, ${plural(transactions, "transaction")}`;
    progress(`  ${database ? `reading ${database}` : blocks}`);
  };
}

/** Probes and resent copies are told apart from the transactions that failed. */
function outcomesOf({ statuses, probes }: VerifyReport): string[] {
  const { REJECTED_DUPLICATE_TX_ID: resent = 0, ...rest } = statuses;
  const own = Object.entries(rest).map(([name, count]) => ({
    name,
    count: name === "ABORTED_MVCC_CONFLICT" ? count - probes : count,
  }));
  return [
    ...own.filter(({ count }) => count > 0).map(({ name, count }) => `${count} ${name}`),
    ...(resent > 0 ? [plural(resent, "resent copy", "resent copies")] : []),
    ...(probes > 0 ? [plural(probes, "probe")] : []),
  ];
}

function reportText(report: VerifyReport): string {
  const { ok, findings, notes, genesis, height, hash, resumedFrom, transactions, copies, databases } = report;
  const statuses = outcomesOf(report);
  const facts = [
    genesis.hash && `genesis       ${genesis.hash} (${GENESIS_SOURCES[genesis.from]})`,
    hash && `last block    ${hash} (block ${height - 1})`,
    resumedFrom > 0 && `resumed       after block ${resumedFrom - 1}`,
    `transactions  ${transactions}${statuses.length > 0 ? ` (${statuses.join(", ")})` : ""}`,
    ...databases.map(({ node, rows }) => `state         ${plural(rows, "row")} of ${node} compared`),
  ];
  const scope = report.mode === "quick" ? "hashes and block signatures" : "hashes, signatures and replay";
  const sections = [
    facts.filter(Boolean).join("\n"),
    formatTable(
      ["COPY", "HEIGHT", "VERDICT"],
      copies.map(({ node, height, verdict }) => [node, height, verdict]),
    ),
    notes.map((note) => `note: ${printable(note)}`).join("\n"),
    ok
      ? ""
      : formatTable(
          ["NODE", "BLOCK", "PROBLEM"],
          findings.map(({ node, block, problem }) => [node, block ?? "-", problem]),
        ),
    ok ? `No findings in ${plural(height, "block")} (${scope}).` : `FAILED: ${plural(findings.length, "finding")}.`,
  ];
  return sections.filter(Boolean).join("\n\n");
}

export async function verify({
  network,
  blocks,
  genesis,
  quick,
  state,
  committer,
  checkpoint,
  checks = [],
}: VerifyFlags): Promise<Result> {
  const loaded = (await Promise.all(checks.map(loadChecks))).flat();
  progress(`Auditing ${blocks ? printable(blocks.join(", ")) : "every assembler and sidecar"}`);
  const options = { network, blocks, genesis, committer, quick, state, checkpoint };
  const report = await verifyLedger({ ...options, checks: loaded, onProgress: progressPrinter() });
  return { json: report, text: reportText(report), exitCode: report.ok ? Exit.fine : Exit.failed };
}
