import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { readConfigBlock } from "../../lib/channel/config-block.js";
import { applicationFor } from "../../lib/export/application.js";
import { exportedFiles } from "../../lib/export/files.js";
import { writeExport } from "../../lib/export/folder.js";
import { exportWarnings } from "../../lib/export/warnings.js";
import { genesisPath, latestConfigBlock, openNetwork } from "../../lib/manifest/store.js";
import { FabricXError } from "../../lib/util/errors.js";
import { plural, printable } from "../../lib/util/text.js";
import { progress, type Result } from "../output.js";

export interface ExportOptions {
  readonly network?: string;
  readonly organisation?: string;
  readonly client?: string;
  readonly namespaceKey?: readonly string[];
  readonly mountPath?: string;
}

export function exportClient(given: string, options: ExportOptions): Result {
  const { organisation, client, namespaceKey: namespaceKeys, mountPath } = options;
  if (given === "") throw new FabricXError('The folder is empty text. Give its path, or "." for this one.');
  if (mountPath?.startsWith("/") === false) throw new FabricXError("--mount-path is relative. Start it with /.");
  const network = openNetwork(options.network);
  const application = applicationFor(network.manifest, network.credentials, { organisation, client, namespaceKeys });
  const configBlock = latestConfigBlock(network.folder);
  const files = exportedFiles(application, configBlock, mountPath);
  const folder = resolve(given);
  writeExport(folder, files);

  const genesis = readConfigBlock(readFileSync(genesisPath(network.folder)));
  const warnings = exportWarnings(application, genesis.spec, readConfigBlock(configBlock).spec);
  for (const warning of warnings) progress(`warning: ${warning}`);
  const { name } = application.user;
  const paths = Object.keys(files).sort();
  const advice =
    mountPath === undefined ? "Start a tool in that folder." : `Tools look for them in ${printable(mountPath)}.`;
  return {
    json: { folder, client: name, files: paths, warnings },
    text: `Wrote ${plural(paths.length, "file")} for ${name} to ${printable(folder)}, with its private keys. ${advice}`,
  };
}
