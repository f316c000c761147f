import { type CommitterDatabase, databasesOf } from "../../database/committers.js";
import { databaseOf } from "../../database/session.js";
import type { Network } from "../../model/network.js";
import { SNAPSHOT_NAMESPACES } from "../../model/releases.js";
import { messageOf } from "../../util/errors.js";
import { pollUntil } from "../../util/wait.js";
import type { Audit } from "../audit.js";
import type { Cursor } from "../chain/cursor.js";
import { type Findings, MAX_LISTED } from "../findings.js";
import type { Replay } from "../replay/replay.js";
import type { VerifyReport } from "../types.js";
import { describeDifference, tableOf } from "./describe.js";
import { Differences, MAX_UNSETTLED } from "./differences.js";
import { readSnapshot } from "./snapshot.js";

/** How long a node may take to reach a block that another already has. */
const LAG_MS = 15_000;
const POLL_MS = 100;
/** Each round replays what was written during the one before, so that few rows are left to settle. */
const CATCH_UP_ROUNDS = 3;
const FEW_TRANSACTIONS = 10_000;

interface Comparison {
  readonly network: Network;
  readonly audit: Audit;
  readonly replay: Replay;
  readonly findings: Findings;
  readonly progress: (database?: string) => void;
}

/** Brings replay to the sidecar's height, and gives a height below which the database must have everything. */
async function levelWith(sidecar: Cursor | undefined, { audit, replay }: Comparison): Promise<number> {
  const isOver = () => !sidecar || sidecar.isDropped || replay.isStopped;
  for (let round = 0; round < CATCH_UP_ROUNDS && !isOver(); round++) {
    await audit.askHeights();
    const before = audit.transactions;
    if (!isOver()) await audit.advance(sidecar?.reported);
    if (audit.transactions - before <= FEW_TRANSACTIONS) break;
  }
  await pollUntil(async () => isOver() || ((await sidecar?.askHeight()) ?? Infinity) >= replay.next, LAG_MS, POLL_MS);
  if (replay.isStopped) throw new Error("replay could not be finished");
  if (isOver()) throw new Error("its sidecar could not be followed, so nothing says how far it should be");
  const height = sidecar?.reported ?? 0;
  if (height < replay.next) throw new Error(`its committer stays at height ${height}, behind ${replay.next}`);
  return height;
}

/** Replays the transactions that the snapshot holds beyond the height that replay stood at. */
async function follow(differences: Differences, { audit, replay }: Comparison): Promise<void> {
  replay.onChange = (change) => differences.follow(change);
  const isThere = async () => {
    await audit.askHeights();
    await audit.advance(differences.reach);
    return replay.next >= differences.reach || replay.isStopped;
  };
  await pollUntil(isThere, LAG_MS, POLL_MS);
  replay.onChange = undefined;
  if (replay.isStopped) throw new Error("replay could not be finished");
}

async function compare(node: CommitterDatabase, sidecar: Cursor | undefined, comparison: Comparison): Promise<number> {
  const { replay, findings, progress } = comparison;
  const { state } = replay;
  const floor = await levelWith(sidecar, comparison);
  const required = state.names;
  const ticker = setInterval(() => progress(node.name), POLL_MS);
  const { reader: differences, namespaces } = await readSnapshot(
    databaseOf(node),
    () => new Differences(state, floor),
  ).finally(() => clearInterval(ticker));
  if (differences.isOverwhelmed) {
    findings.add(node.name, null, "state", `more than ${MAX_UNSETTLED} of its rows are not those of the ledger`);
    return differences.rows;
  }
  await follow(differences, comparison);

  const report = (block: number | null, problem: string) => findings.add(node.name, block, "state", problem);
  for (const name of required) if (!namespaces.includes(name)) report(null, `table ${tableOf(name)} was removed`);
  for (const name of namespaces) {
    // Committers after 1.0.4 make these by themselves. Their rows are compared like any others.
    if (SNAPSHOT_NAMESPACES.includes(name)) continue;
    if (!state.names.includes(name)) report(null, `table ${tableOf(name)} was added: the ledger has no such namespace`);
  }
  for (const difference of differences.list()) {
    if (findings.count(node.name, "state", 0) >= MAX_LISTED) findings.count(node.name, "state", 1);
    else report(difference.expected?.block ?? null, await describeDifference(difference, state, sidecar!.copy));
  }
  return differences.rows;
}

/** Compares every committer's database with the replayed state. Replay only goes forward, so the slowest is first. */
export async function compareDatabases(comparison: Comparison): Promise<VerifyReport["databases"]> {
  const { network, audit, findings } = comparison;
  const committers = databasesOf(network)
    .map((node) => ({
      node,
      sidecar: audit.cursors.find(({ copy }) => copy.role === "sidecar" && copy.partyId === node.partyId),
    }))
    .sort((a, b) => (a.sidecar?.reported ?? 0) - (b.sidecar?.reported ?? 0));
  const compared = [];
  for (const { node, sidecar } of committers) {
    try {
      compared.push({ node: node.name, rows: await compare(node, sidecar, comparison) });
    } catch (error) {
      findings.add(node.name, null, "unreadable", `its state could not be compared: ${messageOf(error)}`);
    }
  }
  return compared.sort((a, b) => a.node.localeCompare(b.node));
}
