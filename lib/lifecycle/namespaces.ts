import { LedgerClient, type Namespace } from "../ledger/client.js";
import { FinalityTimeoutError } from "../ledger/errors.js";
import { META_NAMESPACE } from "../ledger/keyring.js";
import type { Network } from "../model/network.js";
import { encodePolicy, type NamespacePolicy } from "../protocol/policy.js";
import { digestOf } from "../util/digest.js";
import { expected, FabricXError } from "../util/errors.js";
import { finishAll } from "../util/wait.js";

export interface NamespaceRequest {
  readonly name: string;
  readonly policy: NamespacePolicy;
  /** An MSP id. */
  readonly submitter: string;
  readonly waitForFinality: boolean;
  readonly finalityTimeoutSeconds: number;
}

export function isSamePolicy(a: NamespacePolicy | undefined, b: NamespacePolicy): boolean {
  return a !== undefined && digestOf(a) === digestOf(b);
}

async function using<T>(client: LedgerClient, work: (client: LedgerClient) => Promise<T>): Promise<T> {
  try {
    return await work(client);
  } finally {
    client.close();
  }
}

export function findNamespace({ connection }: Network, name: string): Promise<Namespace | undefined> {
  return using(new LedgerClient(connection), async (client) =>
    (await client.namespaces()).find((each) => each.name === name),
  );
}

/** Creates the namespace, or replaces the policy that it has at `current`. */
export async function writeNamespace(network: Network, request: NamespaceRequest, current?: Namespace): Promise<void> {
  const { name, policy, submitter, finalityTimeoutSeconds } = request;
  const admin = network.credentials.admins.find(({ mspId }) => mspId === submitter);
  const connection = { ...network.connection, identity: expected(admin, `the admin of ${submitter}`) };
  const deadline = performance.now() + finalityTimeoutSeconds * 1000;
  const remaining = () => ({ timeoutMs: Math.max(Math.round(deadline - performance.now()), 1) });

  await using(new LedgerClient(connection), async (client) => {
    const writes = [{ key: name, value: encodePolicy(policy), version: current?.version ?? null }];
    const transaction = await client.prepare([{ namespace: META_NAMESPACE, writes }]);
    if (!request.waitForFinality) return client.send(transaction);
    try {
      await client.submit(transaction, remaining());
      const onCommitter = ({ partyId }: { partyId: number }) =>
        using(new LedgerClient(connection, { party: partyId }), (each) =>
          each.waitForFinality(transaction.txId, remaining()),
        );
      await finishAll(connection.committers.map(onCommitter));
    } catch (error) {
      // An earlier, interrupted run may have got the same policy in first.
      const isTimeout = error instanceof FinalityTimeoutError;
      if (!isTimeout && isSamePolicy((await findNamespace(network, name))?.policy, policy)) return;
      if (!isTimeout) throw error;
      throw new FabricXError(
        `Namespace ${name} was not final on every committer within ${finalityTimeoutSeconds} s. ` +
          'Check "fabricx status", or raise finalityTimeoutSeconds, and run "up" again.',
      );
    }
  });
}
