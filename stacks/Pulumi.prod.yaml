# yaml-language-server: $schema=stack.schema.json
# Four organisations on four hosts. Put your own in place of the example.com names.
config:
  fabric-x:network:
    protect: true
    versions: { orderer: "1.0.4", committer: "1.0.4", postgres: "17.6" }
    parties:
      - { partyId: 1, host: ledger1.example.com, runtime: { kind: docker, engine: "ssh://deploy@ledger1.example.com" } }
      - { partyId: 2, host: ledger2.example.com, runtime: { kind: docker, engine: "ssh://deploy@ledger2.example.com" } }
      - { partyId: 3, host: ledger3.example.com, runtime: { kind: docker, engine: "ssh://deploy@ledger3.example.com" } }
      - { partyId: 4, host: ledger4.example.com, runtime: { kind: docker, engine: "ssh://deploy@ledger4.example.com" } }
    resources:
      default: { cpus: 1, memoryMegabytes: 1024 }
      batcher: { cpus: 2, memoryMegabytes: 2048 }
      assembler: { memoryMegabytes: 2048 }
      postgres: { cpus: 2, memoryMegabytes: 4096 }
    settings:
      postgres: { shared_buffers: 1GB }
    namespaces:
      token:
        policy: OutOf(3, 'Party1MSP.member', 'Party2MSP.member', 'Party3MSP.member', 'Party4MSP.member')
