import type { History } from "../../model/deployment.js";
import { committerRelease, FIRST_VERSIONS } from "../../model/releases.js";
import type { PlanSummary } from "../../model/summary.js";
import { digestOf } from "../../util/digest.js";
import type { Problem } from "../../util/errors.js";

const channelDigestOf = ({ channel, parties, organisations }: PlanSummary) =>
  digestOf([channel, parties, organisations]);

/** Changes of the committer's version that would stop the network, or let its committers disagree. */
export function refusedUpgrades(history: History, previous: PlanSummary, next: PlanSummary): Problem[] {
  const from = (previous.versions ?? FIRST_VERSIONS).committer;
  const to = (next.versions ?? FIRST_VERSIONS).committer;
  const before = committerRelease(previous.versions);
  const after = committerRelease(next.versions);
  const problem = (message: string, fix: string) => [{ path: "versions.committer", message, fix }];
  if (after.hasSnapshots && !before.hasSnapshots && history.genesisFormat === undefined) {
    return problem(
      `committer ${to} cannot run this network. Its genesis block lacks the policies SnapshotEndorsement and ` +
        `CheckpointEndorsement, committer ${from} ignores an update that adds them, and one rebuilt from the ledger refuses block 0`,
      `Keep committer ${from}, or make a new network. The orderer can be upgraded alone`,
    );
  }
  if (before.appliesConfigUpdates === after.appliesConfigUpdates || next.allowsUntested) return [];
  const difference = `only one of committers ${from} and ${to} applies config updates`;
  if (history.isReconfigured) {
    return problem(
      `${difference}, and the ledger holds some. A committer that is rebuilt later could judge old transactions otherwise than the rest`,
      `Keep committer ${from}, or accept that with versions.allowUntested`,
    );
  }
  if (channelDigestOf(previous) === channelDigestOf(next)) return [];
  return problem(
    `${difference}, and the channel would change while both run`,
    'Change the version in an "up" of its own',
  );
}
