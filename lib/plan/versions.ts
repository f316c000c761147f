import { formatPath } from "../args/check.js";
import type { Versions } from "../args/network.js";
import type { Plan } from "../model/plan.js";
import * as releases from "../model/releases.js";
import type { Problem } from "../util/errors.js";
import { quote } from "../util/text.js";

export const DEFAULT_VERSIONS: Required<Versions> = {
  orderer: "1.0.4",
  committer: "1.0.4",
  postgres: "17",
  allowUntested: false,
};

const PROGRAMS = ["orderer", "committer"] as const;
const KNOWN = { orderer: releases.ORDERERS, committer: Object.keys(releases.COMMITTERS) };

const describePair = ({ orderer, committer }: releases.ProgramVersions) =>
  `orderer ${releases.withoutDigest(orderer)} with committer ${releases.withoutDigest(committer)}`;

function isTested(versions: releases.ProgramVersions): boolean {
  return releases.TESTED_PAIRS.some((pair) => describePair(pair) === describePair(versions));
}

function pairProblems(versions: Required<Versions>): Problem[] {
  const usual = describePair(DEFAULT_VERSIONS);
  if (releases.compareVersions(versions.committer, releases.OLDEST_WORKING_COMMITTER) < 0) {
    const message = `${describePair(versions)} does not work, since that committer cannot check Arma's blocks`;
    return [{ path: "versions", message, fix: `Use ${usual}` }];
  }
  // Of an older release, or a tag with no version in it, nothing says what it needs.
  const isRecent = (program: (typeof PROGRAMS)[number]) =>
    releases.compareVersions(versions[program], releases.FIRST_VERSIONS[program]) >= 0;
  if (versions.allowUntested || PROGRAMS.every(isRecent)) return [];
  const message = `${describePair(versions)} is an untested pair`;
  return [{ path: "versions", message, fix: `Use ${usual}, or set versions.allowUntested` }];
}

export function versionProblems({ versions, namespaces }: Pick<Plan, "versions" | "namespaces">): Problem[] {
  const reserved = releases.committerRelease(versions).hasSnapshots ? releases.SNAPSHOT_NAMESPACES : [];
  const taken = namespaces
    .filter(({ name }) => reserved.includes(name))
    .map(({ name }) => ({
      path: formatPath(["namespaces", name]),
      message: `committer ${releases.withoutDigest(versions.committer)} keeps ${quote(name)} for itself`,
      fix: "Choose another name",
    }));
  return [...pairProblems(versions), ...taken];
}

export function versionWarnings(versions: Required<Versions>): string[] {
  if (versions.allowUntested || isTested(versions)) return [];
  const unknown = PROGRAMS.flatMap((program) => {
    const newest = KNOWN[program].at(-1)!;
    const isNewer = releases.compareVersions(versions[program], newest) > 0;
    const tag = releases.withoutDigest(versions[program]);
    return isNewer ? [`It does not know ${program} ${tag}, and treats it as ${newest}.`] : [];
  });
  const advice = "Try it on a network that you can lose. versions.allowUntested silences this.";
  return [[`This library has not been run on ${describePair(versions)}.`, ...unknown, advice].join(" ")];
}
