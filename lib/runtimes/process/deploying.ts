import { existsSync } from "node:fs";
import { totalmem } from "node:os";
import { join } from "node:path";
import type { Place } from "../../model/manifest.js";
import { folderOf, nodesFolderOf, processFolderOf } from "../../model/network.js";
import type { PlanSummary, SummaryNode } from "../../model/summary.js";
import { programOf, versionOf } from "../../node-config/command.js";
import { removeBootEntry } from "../../os/boot.js";
import { listIfPresent } from "../../os/files.js";
import { findProgram, howToGet } from "../../os/programs/find.js";
import { isInstallable } from "../../os/programs/install.js";
import type { Problem } from "../../util/errors.js";
import { plural } from "../../util/text.js";
import type { Deploying } from "../contract/deploying.js";
import { ProcessDriver } from "./driver.js";
import { orphansOf } from "./orphans.js";
import { programName, wrongCommitter } from "./releases.js";
import { restartsCrashedNodes, Supervisor } from "./supervisor.js";

const isProcess = ({ site }: SummaryNode) => site === "process";

/** A driver that can find and stop a node, of which only the name is known. */
const driverNamed = (place: Place, name: string) =>
  new ProcessDriver({ name, port: 0, listenAddress: "" }, processFolderOf(place, name));

async function programProblems(nodes: readonly SummaryNode[], { versions }: PlanSummary): Promise<Problem[]> {
  const programs = [...new Set(nodes.map(({ role }) => programOf(role)))];
  const missing = programs
    .filter((program) => !findProgram(programName({ program, version: versionOf(program, versions) })))
    .map((name) => ({ path: "runtime", message: `the program "${name}" is not on PATH`, fix: howToGet(name) }));
  return [...missing, ...(programs.includes("committer") ? await wrongCommitter(versions) : [])];
}

export const deploying: Deploying = {
  async inspect({ place, plan, previous }) {
    // Until the network has been deployed, what runs in its folder is somebody else's.
    const known = previous ? [...previous.nodes, ...plan.nodes].filter(isProcess) : [];
    const running = known.map(({ name }) => name).filter((name) => driverNamed(place, name).liveProcess());
    // These hold their ports too, until `up` makes them anew.
    const orphaned = known
      .map(({ name }) => name)
      .filter((name) => !existsSync(processFolderOf(place, name)))
      .filter((name) => orphansOf(join(processFolderOf(place, name), "node.log")).length > 0);
    // Only nodes that may have to start need their program.
    const changesVersion = ({ role }: SummaryNode) =>
      versionOf(programOf(role), plan.versions) !== versionOf(programOf(role), previous?.versions);
    const starting = plan.nodes
      .filter(isProcess)
      .filter((node) => !running.includes(node.name) || changesVersion(node));
    return { problems: await programProblems(starting, plan), isReachable: true, running: [...running, ...orphaned] };
  },

  async survey(nodes, plan) {
    // `up` gets the others by itself.
    const toBring = plan.nodes
      .filter(isProcess)
      .filter(({ role }) => findProgram(programOf(role)) ?? !isInstallable(programOf(role)));
    const description = `${plural(nodes.length, "process", "processes")} on this machine`;
    return { description, wasAsked: true, problems: await programProblems(toBring, plan), memoryBytes: totalmem() };
  },

  async applyManifest(networkFolder, manifest) {
    if (restartsCrashedNodes(manifest)) new Supervisor(networkFolder).start();
    else await new Supervisor(networkFolder).stop();
  },

  async removeNetwork({ place, ownsFolder }) {
    if (!ownsFolder) return;
    await removeBootEntry(folderOf(place));
    await new Supervisor(folderOf(place)).stop();
    for (const name of listIfPresent(nodesFolderOf(place))) await driverNamed(place, name).remove();
  },
};
