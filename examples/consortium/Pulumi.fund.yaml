# The fund's stack. How the bank runs its parties is the bank's affair, so their engines are left out here.
config:
  fabric-x:network:
    name: ledger
    consortium: { folder: ../ledger-consortium, local: [FundMSP] }
    runtime: docker
    parties:
      - { partyId: 1, mspId: BankMSP, host: one.bank.example }
      - { partyId: 2, mspId: BankMSP, host: two.bank.example }
      - {
          partyId: 3,
          mspId: FundMSP,
          host: one.fund.example,
          runtime: { kind: docker, engine: ssh://one.fund.example },
        }
      - {
          partyId: 4,
          mspId: FundMSP,
          host: two.fund.example,
          runtime: { kind: docker, engine: ssh://two.fund.example },
        }
    namespaces: { token: {} }
  fabric-x:backup:
    repository: s3:s3.fund.example/ledger
