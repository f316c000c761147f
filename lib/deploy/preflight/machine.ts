import { join } from "node:path";
import { holdsNetwork, otherNetworks, readOwnership } from "../../manifest/ownership.js";
import { MANIFEST_FILE } from "../../manifest/store.js";
import type { Deployment } from "../../model/deployment.js";
import { type Manifest, MANIFEST_FORMAT } from "../../model/manifest.js";
import { folderOf } from "../../model/network.js";
import { type PlanSummary, type PortClaim, type SummaryNode, THIS_MACHINE } from "../../model/summary.js";
import { programOf } from "../../node-config/command.js";
import { mainConfigOf } from "../../node-config/index.js";
import { readVersioned } from "../../os/files.js";
import { acceptsConnections, whyCannotListen } from "../../os/sockets.js";
import { clashesWithNetworks, freeBandAdvice } from "../../plan/port-claims.js";
import { driverOf, foreignData } from "../../runtimes/nodes.js";
import { runtimeAt } from "../../runtimes/registry.js";
import type { Problem } from "../../util/errors.js";
import { handleOf } from "./handles.js";

const MAX_PORTS_LISTED = 5;

export function programsNeeded(nodes: readonly Pick<SummaryNode, "role" | "site">[]): string[] {
  return [
    ...new Set(nodes.filter(({ site }) => runtimeAt(site).capabilities.isLocal).map(({ role }) => programOf(role))),
  ];
}

export function foreignFolder({ place }: Pick<Deployment, "place">): Problem[] {
  const folder = folderOf(place);
  const ownership = readOwnership(folder);
  if (ownership?.owner === place.owner || !holdsNetwork(place)) return [];
  const whose = ownership ? `, deployed by stack ${ownership.stack} with other state` : "";
  const fix =
    "If you moved the component, give it an alias. Else choose another name, or destroy that network first. If its state is lost, stop it and move the folder away";
  return [{ path: "name", message: `${folder} already holds a network of this name${whose}`, fix }];
}

export async function foreignNodeData(deployment: Deployment, stopped: readonly SummaryNode[]): Promise<Problem[]> {
  const manifest = readVersioned<Manifest>(join(folderOf(deployment.place), MANIFEST_FILE), MANIFEST_FORMAT);
  if (!manifest) return [];
  const lineage = { network: manifest.name, genesisHash: manifest.genesisHash };
  const found = await Promise.all(stopped.map((node) => foreignData(handleOf(deployment, node), lineage)));
  return found.flatMap((problem) => problem ?? []);
}

async function whyUnavailable(claim: PortClaim, plan: PlanSummary): Promise<string | undefined> {
  if (claim.machine === THIS_MACHINE) return whyCannotListen(claim.address, claim.port);
  const host = plan.nodes.find(({ name }) => name === claim.node)?.externalHost ?? claim.machine;
  return (await acceptsConnections(host, claim.port)) ? `is held by another program on ${host}` : undefined;
}

/** A run that stopped halfway can leave a node on a port that the recorded plan no longer gives it. */
async function isConfiguredFor({ node, port }: PortClaim, deployment: Deployment): Promise<boolean> {
  const planned = deployment.plan.nodes.find(({ name }) => name === node);
  const config = planned && mainConfigOf(await driverOf(handleOf(deployment, planned)).installedFiles());
  return new RegExp(`\\b${port}\\b`).test(config ?? "");
}

/** Ports that another network keeps, or that anything but this network's own running nodes holds. */
export async function portProblems(deployment: Deployment, running: ReadonlySet<string>): Promise<Problem[]> {
  const { place, plan, previous } = deployment;
  const others = otherNetworks(place);
  const highestPartyId = Math.max(...plan.parties.map(({ partyId }) => partyId));
  const clashes = clashesWithNetworks(plan, others, highestPartyId);
  if (clashes.length > 0) return clashes;

  const wasOurs = ({ node, port, machine }: PortClaim) =>
    previous?.claims.some(
      (old) => old.port === port && (old.machine === machine || old.node === node) && running.has(old.node),
    );
  const inspect = async (claim: PortClaim) => {
    const reason = wasOurs(claim) ? undefined : await whyUnavailable(claim, plan);
    if (reason === undefined || (running.has(claim.node) && (await isConfiguredFor(claim, deployment)))) return [];
    return [{ ...claim, reason }];
  };
  // A cluster is asked about its node ports.
  const isOnMachine = ({ node }: PortClaim) => plan.nodes.some(({ name, namespace }) => name === node && !namespace);
  const taken = (await Promise.all(plan.claims.filter(isOnMachine).map(inspect))).flat();
  const elsewhere = freeBandAdvice(highestPartyId, [...taken, ...others.flatMap(({ claims }) => claims)]);
  return taken.slice(0, MAX_PORTS_LISTED).map(({ node, port, reason }) => ({
    path: node,
    message: `port ${port} ${reason}`,
    fix: previous ? "Free the port" : `Free the port, or move the network. ${elsewhere}`,
  }));
}
