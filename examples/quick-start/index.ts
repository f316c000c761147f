import { FabricXNetwork } from "pulumi-fabric-x";

const demo = new FabricXNetwork("demo", { parties: 4, namespaces: { token: {} } });
export const connection = demo.connectionFor({ namespaceKeys: ["token"] });
