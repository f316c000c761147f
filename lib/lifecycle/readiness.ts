import { isOrderingRole } from "../args/roles.js";
import { LedgerClient } from "../ledger/client.js";
import { CommitterApi } from "../ledger/committers.js";
import { deliverBlock } from "../ledger/deliver.js";
import { EnvelopeSigner, type SignedTransaction } from "../ledger/envelope.js";
import { NoGenesisError, TransactionRefusedError } from "../ledger/errors.js";
import { NodeConnection } from "../ledger/node-connection.js";
import { probeChanges } from "../ledger/probe.js";
import type { Receipt } from "../ledger/status.js";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { capabilitiesOf, isRunning, nodeFailure } from "../runtimes/nodes.js";
import { FabricXError, messageOf } from "../util/errors.js";
import { pollUntil, sleep } from "../util/wait.js";
import { sidecarWaker } from "../workarounds/sidecar-without-genesis.js";
import { Followers } from "./followers.js";

/**
 * Counted from the last progress, so that a party may take as long as it needs to catch up. It is above
 * the 2 minutes that nodes may wait before they dial a neighbour which was long away.
 */
const STALL_TIMEOUT_MS = 180_000;
const POLL_MS = 60;
const RESEND_MS = 1000;
const LIVENESS_MS = 1000;
const SLOW_MS = 5000;
/** Longer than either profile takes to replace a leader and then a primary. */
const HALTED_MS = 45_000;
/** The healer ends a consenter or batcher that hangs, and it takes this long to run again. */
const REVIVAL_MS = { local: 3000, elsewhere: 20_000 };
const ADVICE = 'See "fabricx status" and "fabricx logs NODE".';

function revivalMsOf(node: NodeHandle): number {
  if (!isOrderingRole(node.role)) return 0;
  return capabilitiesOf(node).isLocal ? REVIVAL_MS.local : REVIVAL_MS.elsewhere;
}

async function refuseDeadNodes(nodes: readonly NodeHandle[]): Promise<void> {
  const states = await Promise.all(nodes.map((node) => pollUntil(() => isRunning(node), revivalMsOf(node), 200)));
  const dead = nodes.find((_, index) => !states[index]);
  if (dead) throw await nodeFailure(dead, "has stopped");
}

interface WaitHooks {
  readonly stallTimeoutMs?: number;
  /** Called every few seconds of the wait, with what is being waited for. */
  readonly whenSlow?: (obstacle: string) => Promise<unknown>;
  /** Called for a node that answers, and whose height has long stood still below the others'. */
  readonly whenStuck?: (node: string) => Promise<void>;
  /** Called when the transaction has long been with the routers, and no height has risen. */
  readonly whenHalted?: () => Promise<void>;
}

/**
 * Waits until a new transaction has been ordered and the given nodes' assemblers and committers all have it.
 * Open ports prove nothing: every node reports itself healthy while the ledger is stuck.
 */
export async function proveReady(
  network: Network,
  nodes: readonly NodeHandle[] = network.nodes,
  { stallTimeoutMs = STALL_TIMEOUT_MS, whenSlow, whenStuck, whenHalted }: WaitHooks = {},
): Promise<Receipt> {
  const { connection } = network;
  const { identity } = connection;
  const isWatched = (name: string) => nodes.some((node) => node.name === name);
  const client = new LedgerClient(connection);
  const signer = new EnvelopeSigner(connection.channelId, identity);
  const committers = connection.committers.map((endpoints) => new CommitterApi(endpoints, identity.tls));
  const assemblers = connection.assemblers
    .filter(({ node }) => isWatched(node))
    .map((each) => new NodeConnection(each, identity.tls));
  const followers = new Followers([
    ...assemblers.map((link) => ({
      name: link.endpoint.node,
      isAwaited: true,
      isCommitter: false,
      height: async () => ((await deliverBlock(link, signer, "newest")).header?.number ?? 0) + 1,
    })),
    ...committers.map((committer) => ({
      name: committer.sidecar.endpoint.node,
      isAwaited: isWatched(committer.sidecar.endpoint.node),
      isCommitter: true,
      height: () => committer.height(),
    })),
  ]);

  // A consortium's stack holds too few admins for the probe to get past the signature check.
  const expectedStatuses = [
    "ABORTED_MVCC_CONFLICT",
    ...(network.manifest.consortium ? ["ABORTED_SIGNATURE_INVALID"] : []),
  ];

  let probe: SignedTransaction | undefined;
  let receipt: Receipt | undefined;
  let sentAt: number | undefined;
  let checkedAt = performance.now();
  let slowAt = performance.now() + SLOW_MS;
  let hopefulAt = performance.now();
  let obstacle = "";
  const wakeSidecars = sidecarWaker(client, connection);
  const advance = async (): Promise<boolean> => {
    probe ??= await client.prepare([probeChanges(connection)]).catch(async (error: unknown) => {
      if (error instanceof NoGenesisError) await wakeSidecars();
      throw error;
    });
    if (!receipt && (sentAt === undefined || performance.now() - sentAt > RESEND_MS)) {
      await client.send(probe);
      if (sentAt !== undefined) await followers.ask();
      sentAt = performance.now();
    }
    const { txId } = probe;
    receipt ??= await Promise.any(
      committers.map(async (each) => (await each.receipts([txId]))[0] ?? Promise.reject(new Error())),
    ).catch(() => undefined);
    obstacle = `no committer has seen the transaction that was sent, and the furthest has ${followers.committed} blocks`;
    if (!receipt) return false;
    await followers.ask(receipt.blockNumber);
    obstacle = `${followers.names.join(", ")} did not reach block ${receipt.blockNumber}`;
    return followers.names.length === 0;
  };

  try {
    for (;;) {
      const isReady = await advance().catch((error: unknown) => {
        if (error instanceof TransactionRefusedError) throw error;
        obstacle = messageOf(error).replace(/\.$/, "");
        return false;
      });
      if (!isReady && performance.now() > slowAt) {
        await whenSlow?.(obstacle);
        slowAt = performance.now() + SLOW_MS;
      }
      for (const name of followers.takeStuck()) await whenStuck?.(name);
      if (receipt || sentAt === undefined) hopefulAt = performance.now();
      if (whenHalted && Math.min(performance.now() - hopefulAt, followers.stalledMs) > HALTED_MS) {
        // Pods may take a minute to restart, which must not use up the time for the next cure.
        await followers.pauseFor(whenHalted);
        hopefulAt = performance.now();
      }
      if (isReady || performance.now() - checkedAt > LIVENESS_MS) {
        await refuseDeadNodes(nodes);
        checkedAt = performance.now();
      }
      if (isReady && receipt && expectedStatuses.includes(receipt.status)) return receipt;
      if (isReady)
        throw new FabricXError(`The readiness transaction ended as ${receipt?.status}. See the verifiers' logs.`);
      if (followers.stalledMs > stallTimeoutMs) {
        throw new FabricXError(`The network made no progress in ${stallTimeoutMs / 1000} s: ${obstacle}. ${ADVICE}`);
      }
      // Under load the assemblers rise for ever, which must not pass for progress while no committer follows them.
      if (!receipt && followers.committersStalledMs > stallTimeoutMs) {
        const heights = `The assemblers have ${followers.highest} blocks, and no committer more than ${followers.committed}`;
        throw new FabricXError(`No committer has taken a block in ${stallTimeoutMs / 1000} s. ${heights}. ${ADVICE}`);
      }
      await sleep(POLL_MS);
    }
  } finally {
    [client, ...committers, ...assemblers].forEach((open) => open.close());
  }
}
