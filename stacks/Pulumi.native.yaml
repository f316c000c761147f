# yaml-language-server: $schema=stack.schema.json
# Four Arma parties as processes of this machine. It needs `arma` on PATH.
config:
  fabric-x:network:
    runtime: process
    parties: 4
    namespaces:
      token: {}
