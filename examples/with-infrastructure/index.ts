import * as pulumi from "@pulumi/pulumi";
import { FabricXNetwork, ResticBackup } from "pulumi-fabric-x";
import { makeBucket, makeHost, type Script } from "./infrastructure.js";

const config = new pulumi.Config();
const hostCount = config.getNumber("hostCount") ?? 4;
const hosts = Array.from({ length: hostCount }, (_, index) => {
  const { address, engine } = makeHost(`host-${index + 1}`, config.requireObject<Script>("hostScript"));
  return { host: address, runtime: { kind: "docker", engine } } as const;
});
const bucket = makeBucket("ledger-backups", config.requireObject<Script>("bucketScript"));

// No address is known in the first preview, which lists every node all the same.
const network = new FabricXNetwork("bank", {
  parties: [0, 1, 2, 3].map((index) => hosts[index % hostCount]!),
  committers: 1,
  namespaces: { token: {} },
});

const backup = new ResticBackup("offsite", { network, repository: pulumi.interpolate`s3:${bucket.url}` });

export const connection = network.connectionFor({ namespaceKeys: ["token"] });
export const { nodes } = network;
export const backupPassword = backup.password;
