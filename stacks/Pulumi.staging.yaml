# yaml-language-server: $schema=stack.schema.json
# Four organisations, each with a committer, on one Docker engine.
config:
  fabric-x:network:
    parties: 4
    band: 1
    protect: true
    namespaces:
      token:
        policy: OutOf(3, 'Party1MSP.member', 'Party2MSP.member', 'Party3MSP.member', 'Party4MSP.member')
