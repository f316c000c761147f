import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { usersOf } from "../lifecycle/certificates.js";
import { connectionOf } from "../manifest/endpoints.js";
import { type Credentials, type Manifest, MANIFEST_FORMAT } from "../model/manifest.js";
import type { Network } from "../model/network.js";
import { parseVersioned } from "../os/files.js";
import type { Identity } from "../pki/types.js";

/** What a pod is told of its network: the manifest and one client, with no key of an admin or a namespace. */
interface View {
  readonly format: number;
  readonly manifest: Manifest;
  readonly identity: Identity;
}

export function viewOf(manifest: Manifest, credentials: Credentials, identity: Identity): View {
  return { format: MANIFEST_FORMAT, manifest: { ...manifest, clients: usersOf({ manifest, credentials }) }, identity };
}

/** It dials the nodes' Services, from inside their cluster. */
export function readView(path: string): Network {
  const { format, manifest, identity } = parseVersioned<View>(readFileSync(path), path, MANIFEST_FORMAT);
  const credentials = { format, clients: [], admins: [], namespaceKeys: {}, engineTls: {} };
  const connection = connectionOf(manifest, { ...credentials, clients: [identity] });
  return { folder: dirname(path), manifest, credentials, nodes: manifest.nodes, connection, isSeenFromPod: true };
}
