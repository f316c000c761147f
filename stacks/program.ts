import * as pulumi from "@pulumi/pulumi";
import { type BackupSpec, FabricXNetwork, type FabricXNetworkArgs, ResticBackup } from "pulumi-fabric-x";

type Named<Args> = Args & { name?: string };

/** Declares what the stack's `fabric-x:network` and `fabric-x:backup` describe, and gives the stack's outputs. */
export function program(completeBackup = (args: Named<BackupSpec>) => args): Record<string, unknown> {
  const config = new pulumi.Config("fabric-x");
  const { name = pulumi.getStack(), ...args } = config.requireObject<Named<FabricXNetworkArgs>>("network");
  const network = new FabricXNetwork(name, args);
  const clients = Object.entries(network.parties).flatMap(([mspId, party]) =>
    Object.entries(party.clients).map(([label, identity]) => [`${label}@${mspId}`, identity] as const),
  );
  const exported = Object.entries(network.parties).flatMap(([organisation, party]) =>
    party.activeClients.map(
      (client) => [`${client}@${organisation}`, network.exportFor({ organisation, client })] as const,
    ),
  );
  const { genesisHash, connection, monitoring, waitingFor, fingerprints } = network;
  const outputs = {
    network: name,
    genesisHash,
    connection,
    ...(args.consortium?.local && { waitingFor, fingerprints }),
    ...(monitoring && { monitoring }),
    ...(clients.length > 0 && { clients: Object.fromEntries(clients) }),
    ...(exported.length > 0 && { exports: Object.fromEntries(exported) }),
  };

  const backupArgs = config.getObject<Named<BackupSpec>>("backup");
  if (!backupArgs) return outputs;
  const { name: job = "default", ...spec } = completeBackup(backupArgs);
  return { ...outputs, backupPassword: new ResticBackup(job, { ...spec, network }).password };
}
