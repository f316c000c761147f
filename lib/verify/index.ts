import { statusName } from "../ledger/status.js";
import { committerRelease, compareVersions, FIRST_VERSIONS } from "../model/releases.js";
import { FabricXError } from "../util/errors.js";
import { plural, quote } from "../util/text.js";
import { Audit } from "./audit.js";
import { History } from "./chain/history.js";
import { type Checkpoint, readCheckpoint, writeCheckpoint } from "./checkpoint.js";
import { Findings } from "./findings.js";
import { requireUsableChecks, runChecks } from "./own-checks.js";
import { progressReporter } from "./progress.js";
import { Replay, type ReplayedBlock } from "./replay/replay.js";
import { WorldState } from "./replay/world-state.js";
import { openSubject, type Subject } from "./subject.js";
import type { CopyReport, VerifyOptions, VerifyReport } from "./types.js";

function requireUsable({ quick, state, blocks, checks = [], checkpoint, committer }: VerifyOptions): void {
  requireUsableChecks(checks);
  if (quick && (state || checks.length > 0)) {
    const what = state ? "compare state" : "run your own checks";
    throw new FabricXError(
      `A quick audit does not replay transactions, so it cannot ${what}. Leave out one of the two.`,
    );
  }
  if (state && blocks !== undefined) {
    throw new FabricXError(
      "State is in the databases of a live network, not in block files. Leave out one of the two.",
    );
  }
  if (committer !== undefined && Number.isNaN(compareVersions(committer, FIRST_VERSIONS.committer))) {
    throw new FabricXError(`The committer's release is ${quote(committer)}. Give a version, such as 1.0.4.`);
  }
  if (checkpoint === "") throw new FabricXError("The checkpoint's path is empty. Give the path of a file.");
}

function notesOn(audit: Audit, copies: readonly CopyReport[], { genesis }: Subject, height: number, isFull: boolean) {
  const notes = copies
    .filter(({ verdict }) => verdict === "behind")
    .map((copy) => `${copy.node} lags by ${plural(height - copy.height, "block")}, and agrees as far as it goes.`);
  if (genesis.from === "data" && height > 0) {
    notes.push(
      "The genesis block was only taken from the data, so a ledger that was replaced whole would pass. " +
        "Give a genesis block that you trust.",
    );
  }
  if (isFull && audit.transactions > 0 && !audit.hasComparedStatuses) {
    notes.push("No copy records statuses, as a sidecar's does, so those of replay were compared with nothing.");
  }
  return notes;
}

/** Copies that this run did not see keep their place, so that a later run still knows how far they reached. */
function checkpointOf(
  history: History,
  copies: readonly CopyReport[],
  replay?: Replay,
  earlier?: Checkpoint,
): Checkpoint {
  const hex = (block: number) => history.hashOf(block)?.toString("hex") ?? "";
  // A quick audit has not looked at their statuses.
  const kept = replay && !earlier?.state ? [] : (earlier?.copies ?? []);
  const heights = new Map([...kept, ...copies].map(({ node, height }) => [node, { node, height }]));
  return {
    summary: {
      written: new Date().toISOString(),
      genesis: hex(0),
      height: history.height,
      hash: hex(history.height - 1),
    },
    copies: [...heights.values()],
    history: history.save(),
    state: replay?.state.save(),
  };
}

export async function verifyLedger(options: VerifyOptions): Promise<VerifyReport> {
  requireUsable(options);
  const { quick, checks = [], checkpoint: path } = options;
  const earlier = path === undefined ? undefined : readCheckpoint(path);
  const subject = await openSubject(options);
  const findings = new Findings();
  const history = new History(earlier?.history);
  if (path && subject.genesis.hash && history.hashOf(0)?.equals(subject.genesis.hash) === false) {
    findings.add(path, 0, "checkpoint", "the checkpoint and the trusted genesis block belong to different ledgers");
  }
  const onReplayed = checks.length > 0 ? (block: ReplayedBlock) => runChecks(checks, block, findings) : undefined;
  const release = committerRelease(
    options.committer ? { committer: options.committer } : subject.network?.manifest.versions,
  );
  const replay = quick ? undefined : new Replay(new WorldState(earlier?.state), history, findings, release, onReplayed);
  const resumedFrom = replay ? history.replayed : history.height;
  const audit: Audit = new Audit({
    history,
    findings,
    replay,
    copies: subject.copies,
    genesis: subject.genesis.hash,
    earlierHeights: new Map(earlier?.copies.map(({ node, height }) => [node, height])),
    onBlock: () => progress(),
  });
  const progress = progressReporter(audit, options.onProgress);

  let databases: VerifyReport["databases"] = [];
  try {
    await audit.begin();
    if (options.state && replay && subject.network) {
      const { compareDatabases } = await import("./state/compare.js");
      databases = await compareDatabases({ network: subject.network, audit, replay, findings, progress });
    }
    await audit.advance();
    await audit.checkAssemblersLead();
  } finally {
    await Promise.all([audit.close(), replay?.close()]);
  }

  const copies = audit.conclude();
  for (const note of notesOn(audit, copies, subject, history.height, !quick)) findings.notes.add(note);
  if (path && quick && earlier?.state) findings.notes.add("The checkpoint is of a full audit, so it was not updated.");
  else if (path && findings.isEmpty) writeCheckpoint(path, checkpointOf(history, copies, replay, earlier));
  return {
    ok: findings.isEmpty,
    findings: findings.list(),
    notes: [...findings.notes],
    mode: quick ? "quick" : "full",
    genesis: { hash: (subject.genesis.hash ?? history.hashOf(0))?.toString("hex") ?? null, from: subject.genesis.from },
    height: history.height,
    hash: history.hashOf(history.height - 1)?.toString("hex") ?? null,
    resumedFrom,
    transactions: audit.transactions,
    statuses: Object.fromEntries(
      [...(replay?.counts ?? [])].sort(([a], [b]) => a - b).map(([code, count]) => [statusName(code), count]),
    ),
    probes: replay?.probes ?? 0,
    copies,
    databases,
  };
}
