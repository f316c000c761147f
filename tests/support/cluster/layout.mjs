// The cluster's addresses, which exist only inside its own network namespaces.
export const NODE_NAME = "node-1";
export const NODE_ADDRESS = "10.77.0.10";
export const OUTSIDE_ADDRESS = "10.77.0.20";
export const API_PORT = 6443;
export const POD_RANGE = "10.244.0.0/22";
export const SERVICE_RANGE = "10.96.0.0/16";
export const API_SERVICE_ADDRESS = "10.96.0.1";
export const DOMAIN = "cluster.local";
export const PROVISIONER = "fabricx.test/local";
