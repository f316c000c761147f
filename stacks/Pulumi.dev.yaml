# yaml-language-server: $schema=stack.schema.json
# Small and quick: four Arma parties and one committer on the local Docker engine.
config:
  fabric-x:network:
    parties: 4
    committers: 1
    namespaces:
      token: {}
