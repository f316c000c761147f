import * as pulumi from "@pulumi/pulumi";
import { FabricXNetwork, type FabricXNetworkArgs } from "pulumi-fabric-x";

// Two teams with one Pulumi back end need no folder: each reads what the other's stack publishes.
const config = new pulumi.Config();
const partner = new pulumi.StackReference(config.require("partnerStack"));

const network = new FabricXNetwork("ledger", {
  ...config.requireObject<FabricXNetworkArgs>("network"),
  consortium: { local: [config.require("organisation")], published: [partner.getOutput("published")] },
});

export const { published, waitingFor, genesisHash } = network;
