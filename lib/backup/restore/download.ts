import { statSync } from "node:fs";
import { join } from "node:path";
import { readManifest } from "../../manifest/store.js";
import { hashFile, removeTree } from "../../os/file-trees.js";
import { readIfPresent, readVersioned, toJson, writePrivateFile } from "../../os/files.js";
import { expected, FabricXError } from "../../util/errors.js";
import { type BackupIndex, type Damage, INDEX_FORMAT, PATHS } from "../contents.js";
import { describeDamage, findDamage, whyUnrestorable } from "../inspection/index.js";
import { type Repository, ResticError } from "../repository/restic.js";
import type { Snapshot } from "../repository/snapshots.js";
import { replaceDamagedData } from "./repair.js";

/** A backup on this machine's disk. */
export interface Download {
  readonly folder: string;
  /** Its copy of the network's folder. */
  readonly networkFolder: string;
  readonly index: BackupIndex;
}

/** The fault is in this backup, so another may work. */
export class UnusableBackupError extends FabricXError {
  override name = "UnusableBackupError";
}

/** Only a node's data has other copies. Its keys, and the network's records, have none. */
const NODE_DATA = /^nodes\/([^/]+)\/(data\/|dump\.sql$)/;

export function openDownload(folder: string): Download | undefined {
  const index = readVersioned<BackupIndex>(join(folder, PATHS.index), INDEX_FORMAT);
  return index && { folder, networkFolder: join(folder, PATHS.network), index };
}

/** restic leaves zeros where it could not read a file. */
function hasWholeIndex(folder: string): boolean {
  const bytes = readIfPresent(join(folder, PATHS.index));
  return bytes !== undefined && bytes.length > 0 && !bytes.includes(0);
}

async function badFiles({ folder, index }: Download, isWanted: (path: string) => boolean) {
  const bad: { node?: string; problem: string }[] = [];
  for (const [path, { size, sha256 }] of Object.entries(index.files).filter(([path]) => isWanted(path))) {
    const found = statSync(join(folder, path), { throwIfNoEntry: false });
    if (found?.size === size && (await hashFile(join(folder, path))) === sha256) continue;
    const problem = `${path} ${found ? "does not match its checksum" : "is missing"}`;
    bad.push({ node: NODE_DATA.exec(path)?.[1], problem });
  }
  return bad;
}

/**
 * restic goes on after an error, and also fails over what does not matter here, such as a file's SELinux label. So
 * the checksums decide, and its failure is kept to explain them.
 */
async function fetchFiles(repository: Repository, id: string, folder: string, parts?: readonly string[]) {
  removeTree(folder);
  try {
    await repository.restore(
      id,
      folder,
      parts?.map((part) => `/${part}`),
    );
    return undefined;
  } catch (error) {
    if (error instanceof ResticError) return error;
    throw error;
  }
}

type Wanted = Pick<Snapshot, "id" | "network" | "genesisHash">;

/** Throws unless every file matches its checksum, but for nodes' data. */
async function fetchChecked(repository: Repository, snapshot: Wanted, folder: string, parts?: readonly string[]) {
  const isWanted = (path: string) => parts?.some((part) => `${path}/`.startsWith(`${part}/`)) ?? true;
  const failure = await fetchFiles(repository, snapshot.id, folder, parts);
  // A full disk or a lost connection says nothing about the backup.
  const mishap = failure?.reason === "damaged" ? undefined : failure;
  const refusal = (problem: string) => {
    const said = `Backup ${snapshot.id.slice(0, 8)} cannot be used: ${problem}. Nothing was changed.`;
    return new UnusableBackupError(failure ? `${said}\n${failure.message}` : said);
  };

  const download = hasWholeIndex(folder) ? openDownload(folder) : undefined;
  if (download?.index.genesisHash !== snapshot.genesisHash || download.index.network !== snapshot.network) {
    throw mishap ?? refusal("it has no index of this network");
  }
  const bad = await badFiles(download, isWanted);
  if (mishap && bad.length > 0) throw mishap;
  const irreplaceable = bad.find(({ node }) => node === undefined);
  if (irreplaceable) throw refusal(irreplaceable.problem);
  return { download, bad, refusal };
}

/** Fetches a shipper's snapshot of the network's keys and config, which has no data. */
export async function downloadRecords(repository: Repository, snapshot: Wanted, folder: string): Promise<Download> {
  return (await fetchChecked(repository, snapshot, folder)).download;
}

/**
 * Fetches a backup, or its share of the named nodes, and checks every file and every block. The data of a damaged
 * node is replaced by a sound copy, or is left out so that the node refills.
 */
export async function downloadBackup(
  repository: Repository,
  snapshot: Snapshot,
  folder: string,
  nodes?: readonly string[],
): Promise<Download> {
  const parts = nodes && [PATHS.index, PATHS.network, PATHS.pulumi, ...nodes.map((name) => `nodes/${name}`)];
  const { download, bad, refusal } = await fetchChecked(repository, snapshot, folder, parts);
  const { index } = download;
  const manifest = expected(readManifest(download.networkFolder), "the backup's manifest");
  const isFetched = (name: string) => nodes?.includes(name) ?? true;
  const subject = { folder, genesisHash: index.genesisHash, nodes: index.nodes.filter(({ name }) => isFetched(name)) };
  const known = [...(index.damaged ?? []).filter(({ node }) => isFetched(node)), ...(bad as Damage[])];
  const damaged = await findDamage(subject, manifest, known);
  // A part of the network refills from the live rest.
  const lack = nodes ? undefined : whyUnrestorable(index.nodes, damaged, manifest);
  if (lack) throw refusal(`${lack}. Damaged: ${describeDamage(damaged)}`);

  replaceDamagedData(subject, damaged);
  // A drill reads the index again, in another process.
  const judged = { ...index, damaged };
  writePrivateFile(join(folder, PATHS.index), toJson(judged));
  return { ...download, index: judged };
}
