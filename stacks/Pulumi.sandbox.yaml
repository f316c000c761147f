# yaml-language-server: $schema=stack.schema.json
# For machines with neither Docker nor `arma`: upstream's development orderer in front of a real committer.
# It is not fault tolerant and its orderer checks nothing. Keep nothing of value on it.
config:
  fabric-x:network:
    runtime: process
    ordering: dev
    parties: 1
    namespaces:
      token: {}
