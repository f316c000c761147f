import { committerRelease, FIRST_VERSIONS, type ProgramVersions } from "../../model/releases.js";
import { type NodeCommand, versionOf } from "../../node-config/command.js";
import { runProgram } from "../../os/child-process.js";
import { findOnPath, findProgram } from "../../os/programs/find.js";
import type { Problem } from "../../util/errors.js";

/** A name with the version in it lets two releases be installed side by side. */
export function programName({ program, version }: Pick<NodeCommand, "program" | "version">): string {
  const versioned = version && `${program}-${version}`;
  return versioned && findOnPath(versioned) ? versioned : program;
}

/** A committer that was built from source does not know its version, but its help shows whether it has `init-db`. */
export async function wrongCommitter(versions: ProgramVersions = FIRST_VERSIONS): Promise<Problem[]> {
  const version = versionOf("committer", versions);
  const path = findProgram(programName({ program: "committer", version }));
  const help = path && (await runProgram([path, "--help"]).catch(() => undefined));
  if (!help || help.code !== 0) return [];
  const hasInitDb = /^\s+init-db\b/m.test(help.stdout);
  if (hasInitDb === committerRelease(versions).needsInitDb) return [];
  const message = `${path} is not committer ${versions.committer}, since it ${hasInitDb ? "has the" : "has no"} command init-db`;
  const fix = `Put that release on PATH as "${version ? `committer-${version}` : "committer"}", or give the version of this one`;
  return [{ path: "versions.committer", message, fix }];
}
