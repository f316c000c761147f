import * as pulumi from "@pulumi/pulumi";
import { FabricXNetwork } from "pulumi-fabric-x";

interface Host {
  /** Where the other hosts and the clients reach it. */
  readonly address: string;
  /** Such as ssh://deploy@ledger1.example.com. */
  readonly engine: string;
}

const config = new pulumi.Config();
const hosts = config.requireObject<Host[]>("hosts");
const sshOptions = config.getObject<string[]>("sshOptions");

// The parties take the hosts in turn. With four hosts, the network survives the loss of any one.
const network = new FabricXNetwork("spread", {
  parties: [1, 2, 3, 4].map((partyId) => {
    const { address, engine } = hosts[(partyId - 1) % hosts.length]!;
    return { partyId, host: address, runtime: { kind: "docker", engine, sshOptions } };
  }),
  committers: 2,
  namespaces: { token: {} },
});

export const connection = network.connectionFor({ namespaceKeys: ["token"] });
