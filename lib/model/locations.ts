import { join } from "node:path";
import type { Role } from "../args/roles.js";

/** Where a Docker engine is and how to be let in. */
export interface EngineAddress {
  /** `unix://`, `ssh://` or `tcp://`. */
  readonly host: string;
  readonly tls?: { readonly ca: string; readonly cert: string; readonly key: string };
  readonly sshOptions?: readonly string[];
}

/** By the registry that each is for. */
export type RegistryLogins = Readonly<Record<string, { readonly username: string; readonly password: string }>>;

/** Which cluster is meant, and how to get in. */
export interface ClusterAddress {
  /** The user's name for it. */
  readonly name: string;
  readonly context?: string;
  /** Its text or its absolute path. Secret. */
  readonly kubeconfig?: string;
}

/** Where a node runs on Kubernetes. Its Service, claim, ConfigMap and Secret have the workload's name. */
export interface WorkloadLocation {
  readonly kind: "kubernetes";
  readonly cluster: ClusterAddress;
  readonly namespace: string;
  readonly workload: string;
  readonly controller: "StatefulSet" | "Deployment";
  /** The deployment that the workload must belong to. */
  readonly owner: string;
  readonly startTimeoutSeconds: number;
}

export interface FolderLocation {
  readonly kind: "process";
  readonly folder: string;
}

export interface ContainerLocation {
  readonly kind: "docker";
  readonly container: string;
  readonly engine: EngineAddress;
}

/** Where a node is, as manifests and Pulumi's state store it. Only its own runtime looks inside. */
export type NodeLocation = FolderLocation | ContainerLocation | WorkloadLocation;

/** Enough to find a node and work with it. */
export interface NodeHandle<Location = NodeLocation> {
  readonly name: string;
  readonly role: Role;
  readonly partyId: number;
  readonly port: number;
  readonly listenAddress: string;
  readonly location: Location;
}

/** A way to a node's port through its cluster's API server or its Docker engine, so that nothing need be exposed. */
export interface TunnelTarget {
  readonly location: NodeLocation;
  readonly port: number;
}

/** Where a node is when it runs as a process of this machine. */
/** Of a node that serves nothing. */
export const NO_PORT = 0;

export function folderLocation(networkFolder: string, node: string): FolderLocation {
  return { kind: "process", folder: join(networkFolder, "nodes", node) };
}
