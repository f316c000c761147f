import * as pulumi from "@pulumi/pulumi";
import { FabricXNetwork, type FabricXNetworkArgs } from "pulumi-fabric-x";

/** Declares what the stack's `fabric-x:network` describes, and gives the stack's outputs. */
export function program(): Record<string, unknown> {
  const config = new pulumi.Config("fabric-x").requireObject<FabricXNetworkArgs & { name?: string }>("network");
  const { name = pulumi.getStack(), ...args } = config;
  const network = new FabricXNetwork(name, args);
  return { network: name, genesisHash: network.genesisHash, connection: network.connection };
}
