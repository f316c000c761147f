import type { CommitterEndpoints, Connection } from "../model/connection.js";
import { SIDECAR_SERVICES } from "../model/releases.js";
import type { KeyPair } from "../pki/types.js";
import { type Codec, type Decoded, Empty } from "../protocol/messages/codec.js";
import * as wire from "../protocol/messages/committer.js";
import { Block } from "../protocol/messages/common.js";
import { FabricXError } from "../util/errors.js";
import { sleep } from "../util/wait.js";
import { UnreachableError } from "./errors.js";
import { CALL_TIMEOUT_MS, isNotFound, isThrottled, isUnimplemented, NodeConnection } from "./node-connection.js";
import { type Receipt, receiptOf } from "./status.js";

const NOTHING = Empty.encode({});
/** The query service refuses requests above `max-request-keys`, which is 10,000 by default. */
const IDS_PER_REQUEST = 1000;
/** How long one committer may be silent before the next is asked too. */
const HEDGE_MS = 1000;
const FIRST_THROTTLE_WAIT_MS = 20;

async function callNaming<T>(
  link: NodeConnection,
  method: string,
  request: Uint8Array,
  response: Codec<T>,
): Promise<T> {
  const deadline = performance.now() + CALL_TIMEOUT_MS;
  for (let waitMs = FIRST_THROTTLE_WAIT_MS; ; waitMs = Math.min(2 * waitMs, HEDGE_MS)) {
    try {
      return await link.call(`/committerpb.${method}`, request, response);
    } catch (error) {
      if (isNotFound(error)) throw error;
      if (!isThrottled(error) || performance.now() + waitMs > deadline)
        throw Object.assign(new UnreachableError(link.describe(error)), { cause: error });
    }
    await sleep(waitMs * Math.random());
  }
}

export function inChunks<T>(items: readonly T[]): T[][] {
  return Array.from({ length: Math.ceil(items.length / IDS_PER_REQUEST) }, (_, chunk) =>
    items.slice(chunk * IDS_PER_REQUEST, (chunk + 1) * IDS_PER_REQUEST),
  );
}

/** One party's sidecar and query services. */
export class CommitterApi {
  readonly partyId: number;
  readonly sidecar: NodeConnection;
  #services: (typeof SIDECAR_SERVICES)[keyof typeof SIDECAR_SERVICES] = SIDECAR_SERVICES.separate;
  readonly #queries: readonly NodeConnection[];
  #turn: number;

  constructor({ partyId, sidecar, query, queryReplicas = [] }: CommitterEndpoints, tls: KeyPair) {
    this.partyId = partyId;
    this.sidecar = new NodeConnection(sidecar, tls);
    this.#queries = [query, ...queryReplicas].map((each) => new NodeConnection(each, tls));
    // Short-lived clients would otherwise all ask the first.
    this.#turn = Math.floor(Math.random() * this.#queries.length);
  }

  /** The query services take turns, and one that fails passes the question on. */
  async #query<T>(method: string, request: Uint8Array, response: Codec<T>): Promise<T> {
    const first = this.#turn++;
    for (let tried = 1; ; tried++) {
      const link = this.#queries[(first + tried) % this.#queries.length]!;
      try {
        return await callNaming(link, `QueryService/${method}`, request, response);
      } catch (error) {
        if (tried === this.#queries.length || isNotFound(error)) throw error;
      }
    }
  }

  /** Changes to the other set of names when the sidecar did not know the one that was tried. Says whether it was so. */
  #learnServices(tried: object, error: unknown): boolean {
    if (!isUnimplemented(error)) return false;
    const { separate, merged } = SIDECAR_SERVICES;
    this.#services = tried === separate ? merged : separate;
    return true;
  }

  async #askSidecar<T>(method: string, request: Uint8Array, response: Codec<T>): Promise<T> {
    const tried = this.#services;
    const call = () => callNaming(this.sidecar, `${this.#services.blocks}/${method}`, request, response);
    return call().catch((error: Error) => {
      if (this.#learnServices(tried, error.cause)) return call();
      throw error;
    });
  }

  /** A stream that fails for its service's name is right when it is opened again. */
  openNotifications() {
    const tried = this.#services;
    return this.sidecar
      .stream(`/committerpb.${tried.notifications}/OpenNotificationStream`, wire.NotificationResponse)
      .on("error", (error) => this.#learnServices(tried, error));
  }

  async rows(name: string, keys: readonly Buffer[]) {
    const request = wire.Query.encode({ namespaces: [{ name, keys }] });
    const { namespaces } = await this.#query("GetRows", request, wire.Rows);
    return namespaces.flatMap(({ rows }) => rows);
  }

  async policies() {
    return (await this.#query("GetNamespacePolicies", NOTHING, wire.NamespacePolicies)).policies;
  }

  config() {
    return this.#query("GetConfigTransaction", NOTHING, wire.ConfigTransaction);
  }

  /** Ids that this committer has not seen are left out. */
  async receipts(ids: readonly string[]): Promise<Receipt[]> {
    const ask = (txIds: string[]) =>
      this.#query("GetTransactionStatus", wire.TxStatusQuery.encode({ txIds }), wire.TxStatusResponse);
    return (await Promise.all(inChunks(ids).map(ask))).flatMap(({ statuses }) => statuses.map(receiptOf));
  }

  async tip(): Promise<{ height: number; hash: string }> {
    const info = await this.#askSidecar("GetBlockchainInfo", NOTHING, wire.BlockchainInfo);
    return { height: info.height, hash: info.currentBlockHash.toString("hex") };
  }

  async height(): Promise<number> {
    return (await this.tip()).height;
  }

  async block(number: number): Promise<Decoded<typeof Block> | undefined> {
    if (number >= (await this.height())) return undefined;
    return this.#askSidecar("GetBlockByNumber", wire.BlockNumber.encode({ number }), Block);
  }

  close(): void {
    this.sidecar.close();
    for (const link of this.#queries) link.close();
  }
}

/** All of a connection's committers, or that of one party. */
export function committersOf({ committers, identity }: Connection, party?: number): Committers {
  const [first, ...rest] = committers
    .filter(({ partyId }) => party === undefined || partyId === party)
    .map((endpoints) => new CommitterApi(endpoints, identity.tls));
  if (first) return new Committers([first, ...rest]);
  const known = committers.map(({ partyId }) => partyId).join(", ");
  throw new FabricXError(`Party ${party} has no committer. Use one of: ${known}.`);
}

/** Stays with one committer, so that a client reads its own writes, and moves on when that one fails. */
export class Committers {
  #preferred: CommitterApi;

  constructor(readonly all: readonly [CommitterApi, ...CommitterApi[]]) {
    this.#preferred = all[0];
  }

  get preferred(): CommitterApi {
    return this.#preferred;
  }

  prefer(committer: CommitterApi): void {
    this.#preferred = committer;
  }

  async ask<T>(question: (committer: CommitterApi) => Promise<T>): Promise<T> {
    const first = this.#preferred;
    const attempts: Promise<[CommitterApi, T]>[] = [];
    for (const committer of [first, ...this.all.filter((each) => each !== first)]) {
      attempts.push(question(committer).then((answer) => [committer, answer]));
      const timer = new AbortController();
      const isAnswered = await Promise.race([
        Promise.any(attempts).then(Boolean, () => false),
        sleep(HEDGE_MS, false, { signal: timer.signal }),
      ]);
      timer.abort();
      if (isAnswered) break;
    }
    try {
      const [committer, answer] = await Promise.any(attempts);
      if (committer !== first) this.#preferred = committer;
      return answer;
    } catch (error) {
      const causes = (error as AggregateError).errors.map((each: Error) => each.message);
      throw new UnreachableError(`No committer answered (${causes.join("; ")}).`);
    }
  }

  close(): void {
    this.all.forEach((committer) => committer.close());
  }
}
