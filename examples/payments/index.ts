import { FabricXNetwork } from "pulumi-fabric-x";

const network = new FabricXNetwork("payments", { parties: 4, committers: 1, namespaces: { accounts: {} } });

// pulumi stack output connection --show-secrets | node app.js
export const connection = network.connection;
