import type { AdminSpec } from "./consortium.js";
import type { SecretText } from "./runtime.js";

/** How long certificates last. A change applies to those that are issued afterwards. */
export interface Certificates {
  /**
   * Of nodes, admins and clients. None outlasts its CA.
   * @default 730
   */
  readonly lifetimeDays?: number;
  /**
   * Within this many days of a certificate's end, the preview shows its renewal and `up` does it.
   * @default 60, or a third of a lifetime under 180 days
   */
  readonly renewBeforeDays?: number;
  /**
   * Of the CAs that the library makes.
   * @default 3650
   */
  readonly caLifetimeDays?: number;
  /**
   * Raise it to give every node, admin and client new keys now.
   * @default 1
   */
  readonly generation?: number;
}

/** What a signer is asked for. */
export interface SigningRequest {
  /** PEM. It holds the subject and the extensions that the certificate needs. */
  readonly csr: string;
  readonly use: "signing" | "tls";
  readonly commonName: string;
  readonly days: number;
}

/** Gives the PEM certificate. It is called only during an `up` that issues one. */
export type Signer = (request: SigningRequest) => string | PromiseLike<string>;

/** A CA. With no fields, the library makes one. Once it is in use it cannot change: add another beside it. */
export interface CaSpec {
  /** Your PEM root, or your intermediate followed by its chain up to the root. Its key must be ECDSA. */
  readonly cert?: string;
  /** Its P-256 key. Leave it out with `sign`. */
  readonly key?: SecretText;
  /**
   * The same for TLS certificates.
   * @default `cert`
   */
  readonly tlsCert?: string;
  /** The P-256 key of `tlsCert`. */
  readonly tlsKey?: SecretText;
  /** In a program: has each certificate signed elsewhere, so that the CA's key never enters Pulumi's state. */
  readonly sign?: Signer;
  /** The CA's PEM revocation list. With `sign`, it is the only way to revoke. */
  readonly crl?: string;
  /** Instead of all those: an organisation's folder from `cryptogen`, which holds `ca` and `tlsca`. It is read once. */
  readonly cryptogen?: string;
}

export interface ClientSpec {
  /**
   * What policies take it for, as in `'BankMSP.peer'`. An admin can also sign changes to the channel and to namespaces.
   * @default "client"
   */
  readonly role?: "client" | "peer" | "admin";
  /**
   * The `host:port` at which other Fabric Smart Client nodes reach this one. Its TLS certificate then names that host.
   * @example "app.bank.example:9001"
   * @default it cannot be dialled
   */
  readonly address?: string;
  /**
   * On Kubernetes, the existing namespace that gets the Secret with this client's export.
   * @default that of its organisation's nodes, and for an admin none
   */
  readonly secretNamespace?: string;
  /**
   * Revokes every certificate that this client has had, for good. Routers and assemblers then refuse it.
   * @default false
   */
  readonly revoked?: boolean;
  /**
   * Raise it to give the client new keys. The old ones go on working.
   * @default 1
   */
  readonly generation?: number;
}

/** An organisation's CAs and identities. */
export interface OrganisationSpec {
  /**
   * How long this organisation's certificates last, and when they are renewed.
   * @default the network's `certificates`
   */
  readonly certificates?: Certificates;
  /**
   * The CAs that the network trusts for this organisation, by a name of your choice.
   * @example { default: {}, next: {} }
   * @default { default: {} }
   */
  readonly cas?: Readonly<Record<string, CaSpec>>;
  /**
   * The one of `cas` that issues certificates. A change issues them all again, one party at a time.
   * @default "default", or the only one
   */
  readonly issuer?: string;
  /** Further client identities, by name. */
  readonly clients?: Readonly<Record<string, ClientSpec>>;
  /**
   * In a consortium: an admin whose key is kept elsewhere. The stack's own `admin` identity is then a plain client.
   * @default the stack makes the admin, and holds its key
   */
  readonly admin?: AdminSpec;
}
