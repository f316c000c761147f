/** Where things are in an export. */
export const PATHS = {
  msp: "msp",
  tlsCert: "tls/cert.pem",
  tlsKey: "tls/key.pem",
  tlsRoots: "tls/roots.pem",
  configBlock: "config.block",
  connection: "connection.json",
  hosts: "hosts",
  fsc: "core.yaml",
  fxconfig: "fxconfig.yaml",
  loadgen: "loadgen.yaml",
  /** The load generator makes a channel of its own unless its folder has a block of this name. */
  loadgenBlock: "loadgen/config-block.pb.bin",
  loadgenKey: "loadgen/key.pem",
  loadgenPublicKey: "loadgen/public.pem",
} as const;

/** Gives the path by which a tool finds a file of the export. */
export type Locate = (path: string) => string;
