import { createPrivateKey, createPublicKey, verify, X509Certificate } from "node:crypto";
import { z } from "zod";
import { MAX_OTHER_MEMBERS, MAX_PARTY_ID, MAX_REPLICAS, MAX_SHARDS } from "../args/ports.js";
import { ORDERING_ROLES } from "../args/roles.js";
import { host, whole } from "../args/schema-parts.js";
import { mspId, networkName } from "../args/schema.js";
import { certificatesIn, isIssuedBy } from "../pki/certificates.js";
import { deriveKey, publicKeyOf, signBytes } from "../pki/ecdsa.js";
import { sha256, sortedJson } from "../util/digest.js";
import { messageOf } from "../util/errors.js";
import { RefusedFile, type SharedFile } from "./shared-files.js";

// An organisation's public file. It is signed with a key that serves nothing else, so that the others' pin outlives the
// organisation's CAs.

export const MEMBER_FORMAT = 1;

export const memberFileName = (id: string) => `${id}.member.json`;
/** What a stack that takes an organisation over publishes, until the channel has its CA. */
export const successorFileName = (id: string) => `${id}.successor.json`;

const pem = (label: string) => z.string().max(100_000).startsWith(`-----BEGIN ${label}-----`);
const certificate = pem("CERTIFICATE");
const partyId = whole(1, MAX_PARTY_ID + MAX_OTHER_MEMBERS);
const word = z.string().regex(/^[\w.-]{1,64}$/);
const address = z.string().regex(/^[A-Za-z0-9.-]{1,253}:\d{1,5}$/);
const endpoint = z.strictObject({ node: word, partyId, mspId, address, serverName: host });

const orderingNode = z.strictObject({
  role: z.enum(ORDERING_ROLES),
  partyId: whole(1, MAX_PARTY_ID),
  mspId,
  replica: whole(1, MAX_SHARDS),
  host,
  port: whole(1, 65_535),
  tlsCert: certificate,
  /** Empty where the channel pins none. */
  signingCert: z.union([certificate, z.literal("")]),
});

const contentSchema = z.strictObject({
  network: networkName,
  mspId,
  /** It rises with each change, so that an older file cannot be passed off as the newest. */
  serial: whole(1, Number.MAX_SAFE_INTEGER),
  /** Until the network is founded: the arguments that the genesis block follows from, by their names. */
  founding: z.record(word, z.string().max(2000)).optional(),
  /** Once it is. */
  genesisHash: z
    .string()
    .regex(/^[0-9a-f]{64}$/)
    .optional(),
  caNames: z.array(word).max(100),
  caCert: certificate,
  tlsCaCert: certificate,
  revocationLists: z.array(pem("X509 CRL")).max(100),
  knownCerts: z.array(certificate).max(1000),
  nodes: z.array(orderingNode).max(MAX_PARTY_ID * (MAX_SHARDS + 3)),
  committers: z
    .array(
      z.strictObject({
        partyId,
        sidecar: endpoint,
        query: endpoint,
        queryReplicas: z.array(endpoint).max(MAX_REPLICAS).optional(),
      }),
    )
    .max(MAX_PARTY_ID + 1),
  /** The public halves of the threshold keys that its stack makes, by namespace. */
  namespaceKeys: z.record(word, pem("PUBLIC KEY")),
});

const fileSchema = z.strictObject({
  format: z.literal(MEMBER_FORMAT),
  content: contentSchema,
  publicKey: pem("PUBLIC KEY"),
  signature: z.base64().max(200),
});

export type MemberContent = z.infer<typeof contentSchema>;
export type MemberFile = z.infer<typeof fileSchema>;
/** By MSP id. */
export type Members = Readonly<Record<string, MemberFile>>;

export const memberIn = (members: Members, id: string) => (Object.hasOwn(members, id) ? members[id] : undefined);

export const publishingKeyOf = (seed: string, id: string) => deriveKey(seed, `fabric-x public file key/${id}`);

export function keyFingerprint(publicKey: string): string {
  return sha256(createPublicKey(publicKey).export({ type: "spki", format: "der" })).toString("hex", 0, 16);
}

const signedBytes = (content: unknown) => Buffer.from(`fabric-x public file ${MEMBER_FORMAT}\n${sortedJson(content)}`);

export function signMemberFile(content: MemberContent, key: string): MemberFile {
  const signature = signBytes(createPrivateKey(key), signedBytes(content)).toString("base64");
  return { format: MEMBER_FORMAT, content, publicKey: publicKeyOf(key), signature };
}

export const memberFileBytes = (file: MemberFile) => Buffer.from(`${sortedJson(file, 2)}\n`);

/** What would make the channel's config invalid, or speak for another organisation. Throws at a certificate that is none. */
function flawIn({ mspId: owner, caCert, tlsCaCert, knownCerts, nodes, committers, namespaceKeys }: MemberContent) {
  const isUnder = (bundle: string, cert: string) => certificatesIn(bundle).some((ca) => isIssuedBy(cert, ca));
  const cas = [caCert, tlsCaCert].map(certificatesIn);
  if (cas.some((list) => list.length === 0 || list.some((ca) => !new X509Certificate(ca).ca)))
    return "one of its CAs is no CA";
  knownCerts.forEach((cert) => new X509Certificate(cert));
  Object.values(namespaceKeys).forEach((key) => createPublicKey(key));
  const apis = committers.flatMap(({ sidecar, query, queryReplicas = [] }) => [sidecar, query, ...queryReplicas]);
  if ([...nodes, ...apis].some((each) => each.mspId !== owner)) return "it lists a node of another organisation";
  const signs = (role: string) => role === "batcher" || role === "consenter";
  const stray = nodes.find(
    ({ role, tlsCert, signingCert }) =>
      !isUnder(tlsCaCert, tlsCert) || (signs(role) ? !isUnder(caCert, signingCert) : signingCert),
  );
  return stray && `the certificates of its ${stray.role} are not from its own CAs`;
}

function parse({ where, bytes }: SharedFile): MemberFile {
  let value: { format?: unknown } | null;
  try {
    value = JSON.parse(bytes.toString()) as typeof value;
  } catch {
    throw new RefusedFile(where, "it is cut short, or is no JSON");
  }
  if (typeof value?.format === "number" && value.format > MEMBER_FORMAT) {
    throw new RefusedFile(where, `it has format ${value.format}`, "Upgrade pulumi-fabric-x");
  }
  const { data, error } = fileSchema.safeParse(value);
  if (data) return data;
  throw new RefusedFile(
    where,
    `it is no public file (see ${error.issues[0]!.path.join(".").slice(0, 100) || "its keys"})`,
  );
}

/** Checks a file against the key that it names. Whether that is the right key is for the caller to know. */
export function openMemberFile(found: SharedFile, network: string, id: string): MemberFile {
  const file = parse(found);
  const { content, publicKey, signature } = file;
  let flaw: string | undefined;
  try {
    if (!verify("sha256", signedBytes(content), publicKey, Buffer.from(signature, "base64")))
      flaw = "it was changed after it was signed";
    else if (content.network !== network || content.mspId !== id)
      flaw = `it is the file of ${content.mspId} in network ${content.network}`;
    else flaw = flawIn(content);
  } catch (error) {
    flaw = `a key or a certificate in it cannot be read (${messageOf(error)})`;
  }
  if (flaw) throw new RefusedFile(found.where, flaw);
  return file;
}
