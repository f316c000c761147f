import { posix } from "node:path";
import { readConfigBlock } from "../channel/config-block.js";
import { everyTlsRoot, mspFiles, tlsFiles } from "../node-config/material.js";
import { sortedJson } from "../util/digest.js";
import { expected } from "../util/errors.js";
import { listedRouters, mapNames } from "./addresses.js";
import type { Application } from "./application.js";
import { fscFiles } from "./fsc.js";
import { fxconfigFile } from "./fxconfig.js";
import { loadgenFiles } from "./loadgen.js";
import { PATHS } from "./paths.js";

/** By their path in the export. */
export type ExportedFiles = Record<string, Buffer>;

/** What upstream's tools read. With no `mountPath`, a tool must start in the folder, since the paths are relative. */
export function exportedFiles(application: Application, configBlock: Buffer, mountPath = "."): ExportedFiles {
  const { manifest, connection } = application;
  const { identity } = connection;
  const at = (path: string) => posix.join(mountPath, path);
  const organisation = manifest.organisations.find(({ mspId }) => mspId === identity.mspId);
  const routers = listedRouters(readConfigBlock(configBlock).spec, connection);
  const { hosts, sidecarAddress } = mapNames(routers, connection.committers[0]!.sidecar);
  const files = {
    ...mspFiles(PATHS.msp, identity, expected(organisation, `organisation ${identity.mspId}`)),
    ...tlsFiles(posix.dirname(PATHS.tlsCert), identity.tls),
    [PATHS.tlsRoots]: everyTlsRoot(manifest),
    [PATHS.configBlock]: configBlock,
    [PATHS.connection]: `${sortedJson(connection, 2)}\n`,
    ...(hosts !== "" && { [PATHS.hosts]: hosts }),
    ...fscFiles(application, at),
    [PATHS.fxconfig]: fxconfigFile(application, at),
    ...loadgenFiles(application, sidecarAddress, at),
    [PATHS.loadgenBlock]: configBlock,
  };
  return Object.fromEntries(Object.entries(files).map(([path, content]) => [path, Buffer.from(content)]));
}
