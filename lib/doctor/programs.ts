import { runProgram } from "../os/child-process.js";
import { PULUMI, recipeFor } from "../os/programs/catalogue.js";
import { findOnPath, findProgram } from "../os/programs/find.js";
import { isInstallable } from "../os/programs/install.js";
import { type Finding, fine } from "./finding.js";

/** The oldest releases that work, and how each program tells its own. */
const LEAST_VERSIONS: Readonly<Record<string, { least: string; args: readonly string[]; from: string }>> = {
  pulumi: { least: PULUMI.version, args: ["version"], from: "https://www.pulumi.com/docs/install/" },
  restic: { least: "0.14.0", args: ["version"], from: "https://restic.net" },
};
const LEAST_NODE = "20.12.0";

const isOlder = (version: string, least: string) => version.localeCompare(least, "en", { numeric: true }) < 0;

function versionFinding(name: string, version: string | undefined, least: string, from: string): Finding {
  const fix = `Install ${name} ${least} or later from ${from}`;
  if (version === undefined)
    return { topic: "versions", state: "problem", text: `${name} does not tell its version`, fix };
  if (isOlder(version, least))
    return { topic: "versions", state: "problem", text: `${name} ${version} is too old`, fix };
  return fine("versions", `${name} ${version}`);
}

async function checkProgram(name: string): Promise<Finding[]> {
  const path = findProgram(name);
  if (path === undefined) {
    // Pulumi is downloaded where it can be.
    const needsGo = name !== "pulumi" && recipeFor(name) !== undefined && !findOnPath("go");
    return needsGo
      ? [
          {
            topic: "programs",
            state: "problem",
            text: `${name} is not on PATH, and building it needs Go`,
            fix: "Install either (https://go.dev/dl)",
          },
        ]
      : [
          {
            topic: "programs",
            state: "warning",
            text: `${name} is not on PATH, so the first up gets it`,
            fix: `To get it now, run "fabricx install ${name}"`,
          },
        ];
  }
  const found = fine("programs", `${name} is ${path}`);
  const wanted = LEAST_VERSIONS[name];
  if (!wanted) return [found];
  const env = { ...process.env, PULUMI_SKIP_UPDATE_CHECK: "true" };
  const output = await runProgram([path, ...wanted.args], { env }).catch(() => undefined);
  return [found, versionFinding(name, /\d+\.\d+\.\d+/.exec(output?.stdout ?? "")?.[0], wanted.least, wanted.from)];
}

/** One that is missing and cannot be installed is left to its runtime, which knows under what names to look. */
export async function checkPrograms(names: readonly string[]): Promise<Finding[]> {
  const found = await Promise.all(names.filter((name) => isInstallable(name) || findProgram(name)).map(checkProgram));
  return [versionFinding("Node", process.versions.node, LEAST_NODE, "https://nodejs.org"), ...found.flat()];
}
