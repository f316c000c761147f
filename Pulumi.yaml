name: fabric-x
description: A Hyperledger Fabric-X network, described by a file in stacks/
runtime:
  name: nodejs
  options:
    typescript: false
main: dist/stacks/index.js
stackConfigDir: stacks
