import type { KeyObject, X509Certificate } from "node:crypto";
import type { FabricMspConfig } from "../../protocol/messages/channel-config.js";
import type { Decoded } from "../../protocol/messages/codec.js";
import { MSP_ROLES } from "../../protocol/messages/policies.js";
import type { Claim } from "../../protocol/messages/transaction.js";
import { sha256 } from "../../util/digest.js";
import { isIssuedBy, isRevokedBy, normalised, unitsOf } from "./certificates.js";
import { parseCertificate } from "./pem.js";

type Config = Decoded<typeof FabricMspConfig>;
type UnitRule = Config["units"][number];
type Role = (typeof MSP_ROLES)[number];
export type UnitRole = Exclude<Role, "member">;

const MAX_CACHED = 10_000;

/** The holder of a certificate that leads to an MSP's root. */
export interface Signer {
  readonly mspId: string;
  /** The hash of its certificate, in hex. */
  readonly id: string;
  readonly key: KeyObject;
  /** Empty when it is revoked or breaks its MSP's rules. */
  readonly roles: ReadonlySet<Role>;
  readonly units: readonly string[];
  /** The hash of the CAs above it. */
  readonly certifiers: Buffer;
}

const certificatesOf = (pems: readonly Buffer[]) => pems.flatMap((pem) => parseCertificate(pem) ?? []);
const encodedChain = (chain: readonly X509Certificate[]) =>
  chain.map((certificate, index) => normalised(certificate, chain[index + 1] ?? certificate));

/** One organisation's rules for who belongs to it, and in which role. */
export class Msp {
  readonly #roots: X509Certificate[];
  readonly #intermediates: X509Certificate[];
  readonly #cache = new Map<string, Signer | undefined>();
  #known: Map<string, Signer> | undefined;

  constructor(
    private readonly config: Config,
    /** The roles that the channel's capabilities let a unit confer. */
    private readonly unitRoles: readonly UnitRole[],
  ) {
    this.#roots = certificatesOf(config.rootCerts);
    this.#intermediates = certificatesOf(config.intermediateCerts);
  }

  signerOf({ certificate, certificateId = "" }: Claim): Signer | undefined {
    if (!certificate) {
      this.#known ??= new Map(
        this.config.knownCerts.flatMap((pem) => this.#examine(pem) ?? []).map((signer) => [signer.id, signer]),
      );
      return this.#known.get(certificateId);
    }
    const key = sha256(certificate).toString("latin1");
    if (!this.#cache.has(key)) {
      if (this.#cache.size >= MAX_CACHED) this.#cache.clear();
      this.#cache.set(key, this.#examine(certificate));
    }
    return this.#cache.get(key);
  }

  /** From the certificate to a root. As in Fabric, time is the certificate's first second, so none ever expires. */
  #chainOf(leaf: X509Certificate | undefined): X509Certificate[] | undefined {
    if (!leaf) return undefined;
    const time = Date.parse(leaf.validFrom) + 1000;
    const isCurrent = ({ validFrom, validTo }: X509Certificate) =>
      Date.parse(validFrom) <= time && time <= Date.parse(validTo);
    const chain = [leaf];
    if (this.#roots.some(({ raw }) => raw.equals(leaf.raw))) return chain;
    for (let last = leaf; !this.#roots.includes(last); chain.push(last)) {
      const issuers = [...this.#roots, ...this.#intermediates].filter(
        (ca) => !chain.includes(ca) && isCurrent(ca) && isIssuedBy(last, ca),
      );
      if (issuers.length !== 1) return undefined;
      last = issuers[0]!;
    }
    return isCurrent(leaf) ? chain : undefined;
  }

  #idOf(pem: Buffer): string | undefined {
    const chain = this.#chainOf(parseCertificate(pem));
    return chain && sha256(encodedChain(chain)[0]!).toString("hex");
  }

  #examine(pem: Buffer): Signer | undefined {
    const chain = this.#chainOf(parseCertificate(pem));
    const [leaf, issuer] = chain ?? [];
    if (!chain || !leaf) return undefined;
    const [own, ...above] = encodedChain(chain);
    const id = sha256(own!).toString("hex");
    const certifiers = sha256(...above);
    const units = unitsOf(leaf);
    const { name, admins, revocationList, nodeOus, units: required } = this.config;

    const isCertifiedFor = ({ certificate }: UnitRule) =>
      certificate.length === 0 ||
      sha256(...encodedChain(this.#chainOf(parseCertificate(certificate)) ?? [])).equals(certifiers);
    const hasRoleUnits = nodeOus?.enable === true && this.unitRoles.length > 0;
    const held = units.flatMap((unit) => this.unitRoles.filter((role) => hasRoleUnits && nodeOus[role]?.unit === unit));
    const isValid =
      issuer !== undefined &&
      !leaf.ca &&
      // A CA that has issued other CAs may not issue identities.
      !this.#intermediates.some((ca) => isIssuedBy(ca, issuer)) &&
      !revocationList.some((list) => isRevokedBy(list, leaf, issuer)) &&
      (required.length === 0 || required.some((rule) => units.includes(rule.unit) && isCertifiedFor(rule))) &&
      (!hasRoleUnits || (held.length === 1 && isCertifiedFor(nodeOus[held[0]!]!)));

    const roles = new Set<Role>(isValid ? [MSP_ROLES[0], ...held] : []);
    if (admins.some((admin) => this.#idOf(admin) === id)) roles.add("admin");
    return { mspId: name, id, key: leaf.publicKey, roles, units, certifiers };
  }
}

/** The organisations of one channel configuration. */
export class Msps {
  readonly #byId: ReadonlyMap<string, Msp>;

  constructor(configs: readonly Config[], unitRoles: readonly UnitRole[]) {
    this.#byId = new Map(configs.map((config) => [config.name, new Msp(config, unitRoles)]));
  }

  signerOf(claim: Claim): Signer | undefined {
    return this.#byId.get(claim.mspId)?.signerOf(claim);
  }
}
