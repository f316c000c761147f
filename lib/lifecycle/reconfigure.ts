import { type ChannelConfig, partyIdsOf, readConfigBlock } from "../channel/config-block.js";
import type { Step } from "../channel/steps.js";
import { approvedBy, updateTo } from "../channel/update.js";
import { EnvelopeSigner } from "../ledger/envelope.js";
import { NodeConnection } from "../ledger/node-connection.js";
import { Router } from "../ledger/routers.js";
import { latestConfigBlock } from "../manifest/store.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { HeaderType } from "../protocol/messages/common.js";
import { SUCCESS } from "../protocol/messages/orderer.js";
import { quorumOf } from "../protocol/quorum.js";
import { readLogTail, runningNodes } from "../runtimes/nodes.js";
import { expected, FabricXError } from "../util/errors.js";
import { pollUntil, sleep } from "../util/wait.js";
import { fetchConfig } from "./live-config.js";

const COMMIT_TIMEOUT_MS = 120_000;
const RESEND_MS = 10_000;
const RETRY_MS = 1000;
const POLL_MS = 100;
/** A refusal may come from a router that has not yet taken the step before. */
const REFUSED_FOR_MS = 15_000;
const PENDING_TIMEOUT_MS = 5000;
/** A node that waits goes on to log each stream that it drops. */
const PENDING_LOG_LINES = 2000;

/** The parties whose consenter does not run. */
export async function downParties({ nodes }: Network, partyIds: readonly number[]): Promise<number[]> {
  const running = await runningNodes(nodes.filter(({ role }) => role === "consenter"));
  return partyIds.filter((id) => !running.some(({ partyId }) => partyId === id));
}

export async function refuseWithoutQuorum(network: Network, partyIds: readonly number[]): Promise<void> {
  const down = await downParties(network, partyIds);
  if (partyIds.length - down.length >= quorumOf(partyIds.length)) return;
  throw new FabricXError(
    `This change needs a config transaction, which ${quorumOf(partyIds.length)} of ${partyIds.length} parties must order, ` +
      `and party ${down.join(", ")} ${down.length === 1 ? "is" : "are"} down. Run "fabricx start" first, or "up" without the change.`,
  );
}

/** Sends a signed update until the channel has a later config than `current`, and gives that. */
export async function commitUpdate(
  network: Pick<Network, "folder" | "connection">,
  current: ChannelConfig,
  what: string,
  data: Buffer,
): Promise<ChannelConfig> {
  const { connection } = network;
  const { envelope } = new EnvelopeSigner(connection.channelId, connection.identity).seal(
    HeaderType.configUpdate,
    () => data,
  );
  const routers = connection.routers
    .filter(({ partyId }) => partyIdsOf(current.spec).includes(partyId))
    .map((endpoint) => new Router(new NodeConnection(endpoint, connection.identity.tls)));
  const startedAt = performance.now();
  let sendAt = -Infinity;
  let isQueued = false;
  const refusals = new Set<string>();
  const failures = new Set<string>();
  const send = (router: Router) =>
    router.send(envelope).then(
      ({ status, info }) => (status === SUCCESS ? void (isQueued = true) : refusals.add(router.link.describe(info))),
      (error: unknown) => failures.add(router.link.describe(error)),
    );
  try {
    for (; ; await sleep(POLL_MS)) {
      if (performance.now() >= sendAt + (isQueued ? RESEND_MS : RETRY_MS)) {
        routers.forEach((router) => void send(router));
        sendAt = performance.now();
      }
      const seen = await fetchConfig(network);
      if (seen && seen.number > current.number) return seen;
      const isRefused = !isQueued && refusals.size > 0 && performance.now() - startedAt > REFUSED_FOR_MS;
      if (!isRefused && performance.now() - startedAt < COMMIT_TIMEOUT_MS) continue;
      const outcome = isQueued
        ? `was not ordered in ${COMMIT_TIMEOUT_MS / 1000} s, and still may be. See "fabricx status"`
        : `was taken by no router (${[...refusals, ...failures][0]})`;
      throw new FabricXError(`The config transaction to ${what} ${outcome}. Run "up" again to go on from here.`);
    }
  } finally {
    routers.forEach((router) => router.close());
  }
}

interface StepHooks {
  readonly beforeEach: () => Promise<void>;
  readonly afterEach: (before: ChannelConfig, after: ChannelConfig) => Promise<void>;
}

/** Sends config transactions until `nextStep` has none, and gives the channel's config. It can be repeated. */
export async function reconfigure(
  network: Network,
  nextStep: (current: ChannelConfig["spec"]) => Step | undefined,
  { beforeEach, afterEach }: StepHooks,
): Promise<ChannelConfig> {
  let current = (await fetchConfig(network)) ?? readConfigBlock(latestConfigBlock(network.folder));
  for (let step; (step = nextStep(current.spec));) {
    await refuseWithoutQuorum(network, partyIdsOf(current.spec));
    await beforeEach();
    const before = current;
    const update = expected(updateTo(before, step.next), `an update to ${step.what}`);
    current = await commitUpdate(network, before, step.what, approvedBy(network.credentials.admins, update));
    await afterEach(before, current);
  }
  return current;
}

/** Whether the log says that the node has stopped to wait for new files, and has not started since. */
export function saysPending(log: string): boolean {
  const marks = log.match(/Pending admin|(Router|Batcher|Consensus|Assembler) (listening on|started with)/g);
  return marks?.at(-1) === "Pending admin";
}

/**
 * Lets nodes that must restart take the config block first. A consenter waits a minute for one that went without a
 * word. Only the log shows it, and a quiet one never does, so the wait is short.
 */
export async function waitUntilPending(nodes: readonly NodeHandle[]): Promise<void> {
  const isPending = async (node: NodeHandle) => saysPending(await readLogTail(node, PENDING_LOG_LINES));
  const running = await runningNodes(nodes);
  await Promise.all(
    running.map((node) => pollUntil(() => isPending(node).catch(() => true), PENDING_TIMEOUT_MS, POLL_MS)),
  );
}
