# yaml-language-server: $schema=../../stacks/stack.schema.json
config:
  fabric-x:network:
    parties: [{ mspId: BankMSP }, { mspId: AuditMSP }, {}, {}]
    committers: 2
    organisations:
      BankMSP: { clients: { bank: { role: peer } } }
      AuditMSP: { clients: { auditor: { role: peer, address: "127.0.0.1:9001" } } }
    namespaces:
      limits: { policy: "AND('BankMSP.peer', 'AuditMSP.peer')" }
      # Upstream's load generator writes only here.
      "0": { policy: "OR('BankMSP.member')" }
