/** What containers, volumes and Kubernetes objects are marked with. */
export const LABELS = {
  network: "fabric-x.network",
  node: "fabric-x.node",
  owner: "fabric-x.owner",
  party: "fabric-x.party",
  role: "fabric-x.role",
  replica: "fabric-x.replica",
  logs: "fabric-x.logs",
  /** Marks what offers a node's metrics to a Prometheus. */
  metrics: "fabric-x.metrics",
  /** Marks the pod of a backup's shipper, with its workload's name. */
  shipper: "fabric-x.shipper",
  /** Marks the pod of a healer, with the network's name. */
  healer: "fabric-x.healer",
  /** Users put it on the pods of their applications, with the network's name. */
  client: "fabric-x.client",
} as const;
