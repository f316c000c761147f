import { FabricXNetwork } from "pulumi-fabric-x";

const network = new FabricXNetwork("payments", {
  parties: 4,
  committers: 1,
  organisations: { Party1MSP: { clients: { app: {} } } },
  namespaces: { accounts: { policy: "OR('Party1MSP.client')" } },
});

// pulumi stack output connection --show-secrets | node app.js
export const connection = network.connectionFor({ client: "app" });
