# yaml-language-server: $schema=stack.schema.json
# Four organisations on the cluster of your current kubeconfig context. Nothing is exposed.
config:
  fabric-x:network:
    runtime: kubernetes
    parties: 4
    namespaces:
      token: {}
