import * as pulumi from "@pulumi/pulumi";
import { FabricXNetwork, type NetworkSpec, type Signer } from "pulumi-fabric-x";

// Party 1's CA is a PKI engine in Vault, with an EC key. Set VAULT_ADDR and VAULT_TOKEN, and give the CA's chain:
//   vault read -field=certificate pki/cert/ca_chain | pulumi config set caChain
const config = new pulumi.Config();

// `sign-verbatim` keeps the request's subject, which holds the role, and its names and usages.
const sign: Signer = async ({ csr, use, days }) => {
  const response = await fetch(`${process.env.VAULT_ADDR}/v1/pki/sign-verbatim`, {
    method: "POST",
    headers: { "X-Vault-Token": process.env.VAULT_TOKEN ?? "" },
    body: JSON.stringify({
      csr,
      ttl: `${Math.ceil(days * 24)}h`,
      key_usage: ["DigitalSignature"],
      ext_key_usage: use === "tls" ? ["ServerAuth", "ClientAuth"] : [],
    }),
  });
  if (!response.ok) throw new Error(`Vault answered ${response.status}: ${await response.text()}`);
  return ((await response.json()) as { data: { certificate: string } }).data.certificate;
};

const more = config.getObject<NetworkSpec>("network");
const network = new FabricXNetwork("demo", {
  namespaces: { token: {} },
  ...more,
  certificates: { lifetimeDays: 90 },
  organisations: { ...more?.organisations, Party1MSP: { cas: { vault: { cert: config.require("caChain"), sign } } } },
});

export const connection = network.connectionFor({ namespaceKeys: ["token"] });
export const clients = Object.fromEntries(Object.values(network.parties).map(({ mspId, clients }) => [mspId, clients]));
