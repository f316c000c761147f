import { FabricXNetwork } from "pulumi-fabric-x";

// One organisation runs all four parties, to survive the loss of one and not to share trust.
const network = new FabricXNetwork("acme", {
  mspId: "AcmeMSP",
  parties: 4,
  committers: 1,
  shards: 2,
  namespaces: { token: { policy: "OR('AcmeMSP.client')" } },
});

export const connection = network.connectionFor();
