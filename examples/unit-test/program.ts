import type * as pulumi from "@pulumi/pulumi";
import { FabricXNetwork, ResticBackup } from "pulumi-fabric-x";

export function declareLedger(bucket: pulumi.Input<string>) {
  const network = new FabricXNetwork("bank", {
    namespaces: { cash: {} },
    organisations: { Party1MSP: { clients: { app: {} } } },
    protect: true,
  });
  const backup = new ResticBackup("nightly", { network, repository: bucket });
  return { network, backup };
}
