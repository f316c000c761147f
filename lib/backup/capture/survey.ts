import { isHeldWhenEmpty, isCommitterRole, isOrderingRole } from "../../args/roles.js";
import { type CommitterDatabase, externalDatabasesOf } from "../../database/committers.js";
import { usesOthersCommitters } from "../../lifecycle/availability.js";
import type { NodeHandle } from "../../model/locations.js";
import type { Network } from "../../model/network.js";
import { quorumOf } from "../../protocol/quorum.js";
import { RuntimeUnreachableError } from "../../runtimes/contract/unreachable.js";
import { driverOf, foreignData, storageOf } from "../../runtimes/nodes.js";
import { describeProblem, FabricXError } from "../../util/errors.js";
import { finishAll } from "../../util/wait.js";
import { hasStore } from "../chains.js";
import type { Absence } from "../contents.js";

/** What a backup can hold of a network as it is now. */
export interface Survey {
  /** Those whose files can be read. */
  readonly reachable: readonly NodeHandle[];
  readonly running: readonly NodeHandle[];
  readonly databases: readonly CommitterDatabase[];
  readonly missing: readonly Absence[];
}

export function describeAbsences(missing: readonly Absence[]): string {
  const nodesFor = (reason: string) => missing.filter((each) => each.reason === reason).map(({ node }) => node);
  return [...new Set(missing.map(({ reason }) => reason))]
    .map((reason) => `${nodesFor(reason).join(", ")} (${reason})`)
    .join("; ");
}

async function examine({ manifest }: Network, node: NodeHandle): Promise<"running" | "stopped" | { reason: string }> {
  try {
    const state = await storageOf(node).state();
    if (state === "missing") {
      throw new FabricXError(
        `${node.name} is missing, so no backup was made. Bring it back with "up" or "fabricx restore --party ${node.partyId}".`,
      );
    }
    if (isHeldWhenEmpty(node.role) && (await driverOf(node).hold?.isHeld())) return { reason: "it has lost its data" };
    const lineage = { network: manifest.name, genesisHash: manifest.genesisHash };
    const problem = state === "stopped" && (await foreignData(node, lineage));
    if (problem) throw new FabricXError(describeProblem(problem));
    const reason = state === "stopped" && hasStore(node.role) && (await storageOf(node).whyUnreadable?.());
    return reason ? { reason } : state;
  } catch (error) {
    if (error instanceof RuntimeUnreachableError) return { reason: error.problem };
    throw error;
  }
}

/**
 * A stopped ordering node is copied as it lies. A party is missing when its engine does not answer, and a database
 * when its whole committer is down. Throws when what is left would not restore.
 */
export async function surveyNetwork(network: Network, isCold: boolean): Promise<Survey> {
  const { nodes, manifest } = network;
  const conditions = await finishAll(nodes.map((node) => examine(network, node)));
  const running = nodes.filter((_, index) => conditions[index] === "running");
  const reachable = nodes.filter((_, index) => typeof conditions[index] === "string");
  const missing = nodes.flatMap(({ name, partyId }, index): Absence[] => {
    const condition = conditions[index];
    return typeof condition === "object" ? [{ node: name, partyId, ...condition }] : [];
  });

  const databases: CommitterDatabase[] = [];
  for (const { partyId } of reachable.filter(({ role }) => role === "sidecar")) {
    const external = externalDatabasesOf(network).find((each) => each.partyId === partyId);
    if (external) {
      databases.push(external);
      continue;
    }
    const database = reachable.find((node) => node.partyId === partyId && node.role === "postgres");
    if (!database)
      throw new FabricXError(`The manifest names no database for party ${partyId}. Run "up" to write it again.`);
    if (isCold || running.includes(database)) databases.push(database);
    else if (running.some((node) => node.partyId === partyId && isCommitterRole(node.role))) {
      throw new FabricXError(
        `The database ${database.name} is stopped and cannot be dumped, so no backup was made. Run "fabricx start ${database.name}".`,
      );
    } else missing.push({ node: database.name, partyId, reason: "its committer is stopped" });
  }

  const orders = (partyId: number) =>
    !nodes.some((node) => node.partyId === partyId && isOrderingRole(node.role) && !reachable.includes(node));
  const present = manifest.parties.filter(({ partyId }) => orders(partyId)).length;
  const needed = quorumOf(manifest.parties.length);
  const lack =
    present < needed
      ? `The rest would not restore: it needs ${needed} parties' orderers, and has ${present}`
      : databases.length === 0 && !usesOthersCommitters(network)
        ? "No database is left to dump"
        : undefined;
  if (lack === undefined) return { reachable, running, databases, missing };
  throw new FabricXError(
    `No backup was made. Missing: ${describeAbsences(missing)}. ${lack}. Start them, or use --stopped for a stopped network.`,
  );
}
