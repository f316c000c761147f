import { randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { usesDatabase } from "../../args/roles.js";
import { loadNetwork, writeManifest } from "../../manifest/store.js";
import type { NodeLocation } from "../../model/locations.js";
import type { ExternalStore, ManifestNode } from "../../model/manifest.js";
import { nodeName } from "../../model/node-names.js";
import { POSTGRES_COMMAND } from "../../node-config/command.js";
import { DATABASE_CA_FILE } from "../../node-config/committer.js";
import { type NodeFiles, toYaml } from "../../node-config/material.js";
import { CONFIG_FILE, configPath } from "../../node-config/paths.js";
import { DATABASE_NAME, databaseUserOf, postgresFiles } from "../../node-config/postgres.js";
import { move } from "../../os/file-trees.js";
import { toJson, writePrivateFile } from "../../os/files.js";
import { EVERY_ADDRESS, hostAndPort, LOOPBACK } from "../../os/sockets.js";
import { createAuthority, issueIdentity } from "../../pki/issue.js";
import type { Recipe } from "../../runtimes/contract/recipe.js";
import type { PostgresCopy, Restoring } from "../../runtimes/contract/restoring.js";
import { runtimeFor } from "../../runtimes/registry.js";
import { expected } from "../../util/errors.js";
import { type IndexedNode, PATHS } from "../contents.js";
import type { Download } from "../restore/download.js";

// A drill must never reach an external database, so its copy of the backup gets a Postgres node in place of each.

const FIRST_PORT = 31_900;

async function makePostgresFiles(node: ManifestNode, host: string, password: string): Promise<NodeFiles> {
  const authority = await createAuthority("drill");
  const identity = await issueIdentity(authority, {
    commonName: node.name,
    role: "peer",
    tlsNames: [...new Set([host, LOOPBACK])],
  });
  const organisations = [{ mspId: "drill", caCert: authority.signing.cert, tlsCaCert: authority.tls.cert }];
  const material = { organisations, identities: { [node.name]: identity }, databasePassword: password };
  const files = postgresFiles({
    plan: { databasePasswordGeneration: 1 },
    node: { ...node, mspId: "drill", settings: { max_connections: 1000 } },
    material,
  });
  return { ...files, "pg_hba.conf": "hostssl all all all scram-sha-256\n" };
}

/** It runs as its committer's sidecar does. */
function recipeLike(sidecar: IndexedNode, postgres: PostgresCopy, runtime: Restoring<NodeLocation>): Recipe {
  return { command: POSTGRES_COMMAND, ...runtime.postgresRecipe?.(sidecar.recipe, postgres) };
}

async function ownPostgres(backup: Download, nodes: readonly ManifestNode[], database: ExternalStore) {
  const { partyId } = database;
  const saved = backup.index.nodes.filter((each) => each.partyId === partyId);
  const savedSidecar = saved.find(({ role }) => role === "sidecar");
  if (!savedSidecar) return [];
  const inBackup = (...parts: string[]) => join(backup.folder, ...parts);
  const sidecar = expected(
    nodes.find(({ name }) => name === savedSidecar.name),
    savedSidecar.name,
  );
  const name = nodeName(partyId, "postgres");
  const port = FIRST_PORT + partyId;
  const password = randomBytes(24).toString("hex");
  const host = `${name}.drill.invalid`;
  const node: ManifestNode = {
    name,
    role: "postgres",
    partyId,
    port,
    location: sidecar.location,
    listenAddress: EVERY_ADDRESS,
    dialledAt: { host, port },
  };
  const files = await makePostgresFiles(node, host, password);
  for (const [path, text] of Object.entries(files)) writePrivateFile(inBackup(PATHS.config(name), path), text);
  const runtime = await runtimeFor(sidecar.location).restoring();
  for (const shared of runtime.ownFiles ?? []) {
    const source = inBackup(PATHS.config(sidecar.name), shared);
    if (existsSync(source)) writePrivateFile(inBackup(PATHS.config(name), shared), readFileSync(source));
  }
  const dump = inBackup(PATHS.dump(database.name));
  if (existsSync(dump)) move(dump, inBackup(PATHS.dump(name)));

  for (const client of saved.filter(({ role }) => usesDatabase(role))) {
    const path = inBackup(PATHS.config(client.name), CONFIG_FILE);
    const config = parse(readFileSync(path, "utf8"), { version: "1.1" }) as { database: object };
    const own = {
      endpoints: [hostAndPort(host, port)],
      username: databaseUserOf(1),
      password,
      database: DATABASE_NAME,
      "load-balance": false,
      tls: { mode: "tls", "ca-cert-path": configPath(DATABASE_CA_FILE) },
    };
    writePrivateFile(path, toYaml({ ...config, database: { ...config.database, ...own } }));
    writePrivateFile(inBackup(PATHS.config(client.name), DATABASE_CA_FILE), files["tls/ca.pem"]!);
  }
  const indexed: IndexedNode = {
    name,
    role: "postgres",
    partyId,
    chains: {},
    recipe: recipeLike(
      savedSidecar,
      { image: database.drillImage ?? "postgres", port, paths: Object.keys(files) },
      runtime,
    ),
  };
  return [{ node, indexed }];
}

/** Rewrites the downloaded backup, which is the drill's own. */
export async function withOwnDatabases(backup: Download): Promise<Download> {
  const { manifest, credentials } = loadNetwork(backup.networkFolder);
  if (!manifest.databases?.length) return backup;
  const added = (await Promise.all(manifest.databases.map((each) => ownPostgres(backup, manifest.nodes, each)))).flat();
  const nodes = [...manifest.nodes, ...added.map(({ node }) => node)];
  writeManifest(backup.networkFolder, { ...manifest, nodes, databases: [] }, { ...credentials, databasePasswords: {} });
  const index = { ...backup.index, nodes: [...backup.index.nodes, ...added.map(({ indexed }) => indexed)] };
  writePrivateFile(join(backup.folder, PATHS.index), toJson(index));
  return { ...backup, index };
}
