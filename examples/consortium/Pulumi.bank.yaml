# The bank's stack. The fund's has the same parties and namespaces, and its own engines and backup.
config:
  fabric-x:network:
    name: ledger
    consortium: { folder: ../ledger-consortium, local: [BankMSP] }
    runtime: docker
    parties:
      - {
          partyId: 1,
          mspId: BankMSP,
          host: one.bank.example,
          runtime: { kind: docker, engine: ssh://one.bank.example },
        }
      - {
          partyId: 2,
          mspId: BankMSP,
          host: two.bank.example,
          runtime: { kind: docker, engine: ssh://two.bank.example },
        }
      - { partyId: 3, mspId: FundMSP, host: one.fund.example }
      - { partyId: 4, mspId: FundMSP, host: two.fund.example }
    namespaces: { token: {} }
  fabric-x:backup:
    repository: s3:s3.bank.example/ledger
