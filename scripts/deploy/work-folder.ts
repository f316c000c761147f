import * as fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { parse, stringify } from "yaml";
import type { NetworkSpec } from "../../lib/args/network.js";
import { workFolderIn } from "../../lib/backup/pulumi-state.js";
import { listNetworks } from "../../lib/manifest/store.js";
import { readIfPresent, readVersioned, toJson, writeIfChanged } from "../../lib/os/files.js";
import { homeFolder, packageFolder } from "../../lib/os/folders.js";
import { NETWORK_KEY, networkNameOf, PROJECT, type StackFile } from "../../lib/stack-file/stack-file.js";
import { FabricXError } from "../../lib/util/errors.js";
import { quote } from "../../lib/util/text.js";
import { withholdPlainSecrets } from "./plain-secrets.js";

const FORMAT = 1;
const SECRETS_KEYS = ["encryptionsalt", "secretsprovider", "encryptedkey"];

export function workFolderOf({ stack, path }: StackFile): string {
  if (!/^\w[\w.-]{0,99}$/.test(stack)) {
    throw new FabricXError(
      `${quote(stack)} cannot name a stack. Rename ${path} to Pulumi.NAME.yaml with a plain NAME.`,
    );
  }
  return workFolderIn(homeFolder(), stack);
}

function link(target: string, path: string): void {
  if (fs.lstatSync(path, { throwIfNoEntry: false }) && fs.readlinkSync(path) === target) return;
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.rmSync(path, { force: true });
  fs.symlinkSync(target, path);
}

/** Two files that share a stack name would share its state, and one's `up` would delete the other's network. */
function refuseOtherSource(folder: string, file: StackFile): void {
  const record = join(folder, "source.json");
  const network = networkNameOf(file);
  const earlier = readVersioned<{ format: number; path: string; network: string }>(record, FORMAT);
  if (
    earlier &&
    earlier.path !== file.path &&
    earlier.network !== network &&
    listNetworks().includes(earlier.network)
  ) {
    throw new FabricXError(
      `Stack ${file.stack} already holds network "${earlier.network}", from ${earlier.path}. ` +
        `Give ${file.path} another file name, or destroy that network first.`,
    );
  }
  const isStillDeployed = earlier && listNetworks().includes(earlier.network);
  writeIfChanged(
    record,
    toJson({ format: FORMAT, path: file.path, network: isStillDeployed ? earlier.network : network }),
  );
}

/** The file gives a consortium's folder from its own place, and the program runs elsewhere. */
function withFolderResolved({ path }: StackFile, config: Record<string, unknown>): Record<string, unknown> {
  const network = config[NETWORK_KEY] as NetworkSpec | undefined;
  if (typeof network?.consortium?.folder !== "string") return config;
  const consortium = { ...network.consortium, folder: resolve(dirname(path), network.consortium.folder) };
  return { ...config, [NETWORK_KEY]: { ...network, consortium } };
}

/**
 * A Pulumi project for one stack file. Pulumi writes into stack files and loads providers from its project's folder,
 * so it gets a copy of the file, and links to the installed packages.
 */
export function prepareWorkFolder(file: StackFile): string {
  const folder = workFolderOf(file);
  refuseOtherSource(folder, file);
  writeIfChanged(join(folder, "Pulumi.yaml"), stringify({ name: PROJECT, runtime: "nodejs" }));
  link(packageFolder, join(folder, "node_modules/pulumi-fabric-x"));
  link(dirname(require.resolve("@pulumi/pulumi/package.json")), join(folder, "node_modules/@pulumi/pulumi"));

  const copy = join(folder, `Pulumi.${file.stack}.yaml`);
  const earlier = (parse(readIfPresent(copy)?.toString() ?? "") ?? {}) as Record<string, unknown>;
  const { secretsprovider, encryptionsalt, encryptedkey } = file.content;
  const hasOwnKey =
    encryptionsalt ?? encryptedkey ?? (secretsprovider === earlier.secretsprovider ? undefined : secretsprovider);
  const kept = hasOwnKey ? [] : SECRETS_KEYS.map((key) => [key, earlier[key]]);
  // JSON is YAML, and leaves no word such as "on" for Pulumi's parser to read another way.
  writeIfChanged(
    copy,
    toJson({
      ...Object.fromEntries(kept),
      ...file.content,
      config: withFolderResolved(file, withholdPlainSecrets(file).config),
    }),
  );
  return folder;
}
