import { readFileSync } from "node:fs";
import { readConfigBlock } from "../channel/config-block.js";
import { CommitterApi, Committers } from "../ledger/committers.js";
import { genesisPath, latestConfigBlock } from "../manifest/store.js";
import type { Network } from "../model/network.js";
import { committerRelease } from "../model/releases.js";
import { decodePolicy, encodePolicy, type NamespacePolicy } from "../protocol/policy.js";
import { digestOf } from "../util/digest.js";
import { FabricXError } from "../util/errors.js";
import { namespaceElectorate, NamespaceProposal, type NamespaceWrite } from "./proposals/namespace.js";
import type { Electorate } from "./proposals/proposal.js";

/** Any member can use up a transaction id. The proposal then moves to the next, which all compute alike. */
const ATTEMPTS = 100;

/** What the committers hold of the namespaces. */
export interface Registry {
  readonly configVersion: number;
  readonly namespaces: ReadonlyMap<string, { readonly version: number; readonly policy: NamespacePolicy }>;
}

/** How it is before the first block. */
export const EMPTY_REGISTRY: Registry = { configVersion: 0, namespaces: new Map() };

async function askCommitters<T>(
  { connection }: Network,
  question: (committer: CommitterApi) => Promise<T>,
): Promise<T | undefined> {
  const [first, ...rest] = connection.committers.map((each) => new CommitterApi(each, connection.identity.tls));
  if (!first) return undefined;
  return new Committers([first, ...rest])
    .ask(question)
    .catch(() => undefined)
    .finally(() => [first, ...rest].forEach((committer) => committer.close()));
}

/** `undefined` when no committer answers. */
export function readRegistry(network: Network): Promise<Registry | undefined> {
  return askCommitters(network, async (committer) => {
    const [config, policies] = await Promise.all([committer.config(), committer.policies()]);
    const entries = policies.map(
      ({ namespace, version, policy }) => [namespace, { version, policy: decodePolicy(policy) }] as const,
    );
    return { configVersion: config.version, namespaces: new Map(entries) };
  });
}

export async function usedIds(network: Network, ids: readonly string[]): Promise<string[]> {
  const receipts = await askCommitters(network, (committer) => committer.receipts(ids));
  return (receipts ?? []).map(({ txId }) => txId);
}

/** A committer that applies no config update counts the admins of the genesis block for good. */
export function electorateOf({ folder, manifest }: Network): Electorate {
  const isCurrent = committerRelease(manifest.versions).appliesConfigUpdates;
  return namespaceElectorate(
    readConfigBlock(isCurrent ? latestConfigBlock(folder) : readFileSync(genesisPath(folder))).tree,
  );
}

/** A rule that any of these organisations meets, as far as the committers know it. */
export function anyMemberPolicy({ rules }: Electorate, mspIds: readonly string[]): NamespacePolicy {
  const known = rules.flatMap(({ voters }) => voters).filter((mspId) => mspIds.includes(mspId));
  if (known.length === 0)
    throw new FabricXError("The committers know none of the present organisations. Give the namespace a policy.");
  return decodePolicy(
    encodePolicy({ kind: "msp", rule: `OR(${known.map((mspId) => `'${mspId}.member'`).join(", ")})` }),
  );
}

export async function proposeNamespace(
  network: Network,
  registry: Registry,
  name: string,
  policy: NamespacePolicy,
): Promise<NamespaceProposal> {
  const { configVersion } = registry;
  const version = registry.namespaces.get(name)?.version ?? null;
  const encoded = encodePolicy(policy);
  const subject = [network.manifest.genesisHash, name, encoded.toString("base64"), version, configVersion];
  const ids = Array.from({ length: ATTEMPTS }, (_, attempt) => `fabricx-namespace-${digestOf([...subject, attempt])}`);
  const used = await usedIds(network, ids);
  const txId = ids.find((id) => !used.includes(id));
  if (txId === undefined) {
    throw new FabricXError(
      `A member has used up every transaction id of the proposal for namespace ${name}. See who with "fabricx tx ${ids[0]}".`,
    );
  }
  return new NamespaceProposal({ txId, name, policy: encoded, version, configVersion });
}

/** A version that is lower than the committers' can never be right again. */
export function namespaceStanding(
  { name, version, configVersion }: NamespaceWrite,
  registry: Registry,
): "open" | "stale" | "ahead" {
  const leads = [
    (version ?? -1) - (registry.namespaces.get(name)?.version ?? -1),
    configVersion - registry.configVersion,
  ];
  return leads.some((lead) => lead < 0) ? "stale" : leads.some((lead) => lead > 0) ? "ahead" : "open";
}
