import type { OtherCommitter, Plan, PlannedNode, PlannedParty } from "./plan.js";
import type { ProgramVersions } from "./releases.js";

export interface SummaryNode extends Pick<
  PlannedNode,
  "name" | "role" | "partyId" | "port" | "site" | "dnsName" | "externalHost" | "namespace"
> {
  readonly image?: string;
  /** The volume claim of a pod that has one. */
  readonly storage?: { readonly className?: string; readonly gigabytes: number };
}

/** The Kubernetes namespace that some of a network's nodes share. */
export interface NamespaceUse {
  readonly site: string;
  readonly namespace: string;
  readonly isCreated: boolean;
  /** Whether any of its nodes is behind an Ingress. */
  readonly hasIngress: boolean;
}

export interface SummaryOrganisation {
  readonly cas: readonly string[];
  readonly issuer: string;
  readonly clients: readonly string[];
  readonly revoked: readonly string[];
}

/** The part of a plan that is kept in state, to check the next plan against. It holds no secret. */
export interface PlanSummary {
  readonly network: string;
  readonly ordering: Plan["ordering"];
  /** Absent when both are 1.0.4. */
  readonly versions?: ProgramVersions;
  readonly allowsUntested?: boolean;
  readonly protect: boolean;
  readonly localDev: boolean;
  readonly parties: readonly PlannedParty[];
  readonly otherCommitters?: readonly OtherCommitter[];
  /** In a consortium: every organisation of the network. `organisations` and `nodes` then have only this stack's. */
  readonly consortium?: { readonly mspIds: readonly string[] };
  readonly organisations: Readonly<Record<string, SummaryOrganisation>>;
  readonly namespaces: readonly string[];
  /** The MSP ids that each namespace's policy names. */
  readonly endorsers: Readonly<Record<string, readonly string[]>>;
  /** The monitors too. */
  readonly nodes: readonly SummaryNode[];
  readonly claims: readonly PortClaim[];
  readonly rooms: readonly NamespaceUse[];
  /** What cannot change once the network exists, by the name that messages use. */
  readonly fixed: Readonly<Record<string, string>>;
  /** What only a config transaction can change. */
  readonly channel: Readonly<Record<string, string>>;
  readonly isChangeable: boolean;
  /** By Docker site. */
  readonly siteLabels: Readonly<Record<string, string>>;
}

export const THIS_MACHINE = "this machine";

/** A port that a node opens on a machine. */
export interface PortClaim {
  readonly node: string;
  readonly machine: string;
  readonly address: string;
  readonly port: number;
}
