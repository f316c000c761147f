import { createPrivateKey, generateKeyPairSync, type KeyObject, randomBytes, sign } from "node:crypto";
import { appendFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import protobuf from "protobufjs/light.js";
import { createGenesisBlock } from "../../lib/channel/genesis.js";
import type { ChannelNode } from "../../lib/channel/types.js";
import { endorsedBytes, type NamespaceChanges, toWire, type Write } from "../../lib/ledger/changes.js";
import { signBytes } from "../../lib/pki/ecdsa.js";
import { createAuthority, issueIdentity } from "../../lib/pki/issue.js";
import type { Identity, IdentityRole, Organisation } from "../../lib/pki/types.js";
import { planNetwork } from "../../lib/plan/plan.js";
import type { StoredBlock } from "../../lib/protocol/block-files.js";
import { dataHash, headerBytes, headerHash } from "../../lib/protocol/hashes.js";
import { Tx } from "../../lib/protocol/messages/committer.js";
import * as wire from "../../lib/protocol/messages/common.js";
import { timestampOf } from "../../lib/protocol/messages/common.js";
import { octets, sequence } from "../../lib/protocol/messages/der.js";
import { encodePolicy, type NamespacePolicy } from "../../lib/protocol/policy.js";

/** Where a node starts its next block file. */
const FILE_BYTES = 64 * 1024 * 1024;
export const NAMESPACE = "bench";

interface Party {
  readonly partyId: number;
  readonly consenterKey: KeyObject;
  readonly admin: Identity;
}

/** A block as a node's file holds it. */
export function encodeRecord({ header, entries, metadata }: StoredBlock): Uint8Array {
  const writer = protobuf.Writer.create().fork();
  writer.uint64(header.number).bytes(header.dataHash).bytes(header.previousHash);
  for (const list of [entries, metadata]) list.reduce((to, item) => to.bytes(item), writer.uint32(list.length));
  return writer.ldelim().finish();
}

/** As upstream's load generator makes them by default: two new keys of 32 bytes. */
function newKeys(): Write[] {
  const random = randomBytes(128);
  return [0, 64].map((at) => ({
    key: random.subarray(at, at + 32),
    value: random.subarray(at + 32, at + 64),
    version: null,
  }));
}

/** Writes a sidecar's block files for four parties, with real endorsements and block signatures but with no node. */
export class SyntheticLedger {
  readonly #key = generateKeyPairSync("ec", { namedCurve: "P-256" });
  readonly #creator: Buffer;
  #last: StoredBlock["header"] | undefined;
  #file = { number: 0, bytes: 0 };

  private constructor(
    readonly folder: string,
    readonly genesis: Buffer,
    readonly parties: readonly Party[],
    private readonly channelId: string,
  ) {
    const { mspId, signing } = parties[0]!.admin;
    this.#creator = wire.Identity.encode({ mspId, certificate: Buffer.from(signing.cert) });
  }

  /** Blocks 0 and 1: the genesis block, and the namespace, which by default takes one P-256 key. */
  static async create(folder: string, policy?: NamespacePolicy): Promise<SyntheticLedger> {
    const { channelId, channelNodes, batching, consensus } = planNetwork("bench", { runtime: "process", parties: 4 });
    const organisations: Organisation[] = [];
    const nodes: ChannelNode[] = [];
    const parties: Party[] = [];
    for (const { partyId, mspId } of channelNodes.filter(({ role }) => role === "consenter")) {
      const authority = await createAuthority(mspId);
      const issue = (role: IdentityRole) => issueIdentity(authority, { commonName: role, role, tlsNames: [] });
      const { signing, tls } = await issue("orderer");
      const own = channelNodes.filter((node) => node.partyId === partyId);
      nodes.push(...own.map((node) => ({ ...node, signingCert: signing.cert, tlsCert: tls.cert })));
      organisations.push({ mspId, caCert: authority.signing.cert, tlsCaCert: authority.tls.cert });
      parties.push({ partyId, consenterKey: createPrivateKey(signing.key), admin: await issue("admin") });
    }
    const genesis = createGenesisBlock({ channelId, organisations, nodes, batching, consensus });
    const ledger = new SyntheticLedger(folder, genesis, parties, channelId);
    mkdirSync(folder, { recursive: true });
    ledger.append(wire.Block.decode(genesis).data!.entries, []);
    ledger.append([ledger.#namespaceCreation(policy)]);
    return ledger;
  }

  /** With one endorsement. */
  transaction(): Buffer {
    const endorse = (data: Buffer) => [{ signature: sign("sha256", data, this.#key.privateKey) }];
    return this.#seal({ namespace: NAMESPACE, writes: newKeys() }, endorse);
  }

  /** Of the same size, for work that checks no signature. */
  unendorsed(writes = newKeys()): Buffer {
    return this.#seal({ namespace: NAMESPACE, writes }, () => [{ signature: Buffer.alloc(71) }]);
  }

  /** Adds a block, by default one whose transactions all committed. Arma keeps the signatures of a quorum. */
  append(entries: Buffer[], signers = this.parties.slice(0, 3), statuses = Buffer.alloc(entries.length, 1)): void {
    const last = this.#last;
    const previousHash = last ? headerHash(last) : Buffer.alloc(0);
    const header = (this.#last = { number: last ? last.number + 1 : 0, previousHash, dataHash: dataHash(entries) });
    const value = wire.OrdererBlockMetadata.encode({ lastConfig: {} });
    const signatures = signers.map(({ partyId, consenterKey }) => {
      const identifierHeader = wire.IdentifierHeader.encode({ partyId, nonce: randomBytes(24) });
      const signed = sequence([identifierHeader, headerBytes(header), value].map(octets));
      return { identifierHeader, signature: signBytes(consenterKey, signed) };
    });
    const metadata = [wire.Metadata.encode({ value, signatures }), Buffer.alloc(0), statuses];
    const record = encodeRecord({ header, entries, metadata });
    if (this.#file.bytes + record.length > FILE_BYTES) this.#file = { number: this.#file.number + 1, bytes: 0 };
    this.#file.bytes += record.length;
    appendFileSync(join(this.folder, `blockfile_${String(this.#file.number).padStart(6, "0")}`), record);
  }

  #namespaceCreation(given: NamespacePolicy | undefined): Buffer {
    const publicKey = this.#key.publicKey.export({ type: "spki", format: "pem" }).toString();
    const value = encodePolicy(given ?? { kind: "threshold", scheme: "ECDSA", publicKey });
    return this.#seal({ namespace: "_meta", writes: [{ key: NAMESPACE, value, version: null }] }, (data) =>
      this.parties.map(({ admin: { mspId, signing } }) => ({
        signature: signBytes(createPrivateKey(signing.key), data),
        identity: { mspId, certificate: Buffer.from(signing.cert) },
      })),
    );
  }

  #seal(changes: NamespaceChanges, endorse: (data: Buffer) => { signature: Buffer }[]): Buffer {
    const encoded = toWire(changes, 0);
    const random = randomBytes(128);
    const txId = random.toString("hex", 0, 32);
    const header = {
      channelHeader: wire.ChannelHeader.encode({ txId, channelId: this.channelId, timestamp: timestampOf(Date.now()) }),
      signatureHeader: wire.SignatureHeader.encode({ creator: this.#creator, nonce: random.subarray(32, 56) }),
    };
    const data = Tx.encode({
      namespaces: [encoded],
      endorsements: [{ entries: endorse(endorsedBytes(txId, encoded)) }],
    });
    // Only a router checks an envelope's signature, so random bytes of its size will do.
    return wire.Envelope.encode({ payload: wire.Payload.encode({ header, data }), signature: random.subarray(57) });
  }
}
