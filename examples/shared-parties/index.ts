import { Committer, FabricXNetwork, OrdererGroup, Party } from "pulumi-fabric-x";

// Four organisations run two ledgers. Each has one pair of CAs, and one client identity that both ledgers admit.
const parties = ["Bank", "Broker", "Exchange", "Regulator"].map(
  (name) => new Party(name.toLowerCase(), { mspId: `${name}MSP` }),
);

/** Every party orders, and only `keeper` keeps the state. */
function ledger(name: string, band: number, keeper: string): FabricXNetwork {
  const members = parties.map((party, index) => ({
    orderer: new OrdererGroup(`${name}-orderer-p${index + 1}`, { party, partyId: index + 1 }),
    committer: party.mspId === keeper ? new Committer(`${name}-committer-p${index + 1}`, { party }) : undefined,
  }));
  const policy = "OR('BankMSP.member', 'BrokerMSP.member')";
  return new FabricXNetwork(name, { band, members, namespaces: { [name]: { policy, submitter: keeper } } });
}

export const cash = ledger("cash", 0, "BankMSP").connectionFor({ organisation: "BankMSP" });
export const bonds = ledger("bonds", 1, "ExchangeMSP").connectionFor({ organisation: "BankMSP" });
