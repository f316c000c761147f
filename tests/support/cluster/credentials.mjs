import * as fs from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { createAuthority, issueIdentity } from "../../../dist/lib/pki/issue.js";
import { API_PORT, NODE_ADDRESS } from "./layout.mjs";

const base64 = (text) => Buffer.from(text).toString("base64");

/** The cluster's certificate authority, and the files that it issues. */
export class Credentials {
  #written = 0;

  static async create(folder) {
    const credentials = Object.assign(new Credentials(), { folder, authority: await createAuthority("cluster") });
    credentials.ca = credentials.#write("ca.pem", credentials.authority.tls.cert);
    return credentials;
  }

  #write(name, text) {
    const path = join(this.folder, `${this.#written++}-${name}`);
    fs.writeFileSync(path, text, { mode: 0o600 });
    return path;
  }

  /** Kubernetes reads the user from the common name, and the group from the organisation. */
  async #issue(user, group, tlsNames = []) {
    const request = { commonName: user, role: "client", tlsNames };
    return (await issueIdentity({ ...this.authority, mspId: group }, request)).tls;
  }

  /** The paths of a new certificate and its key. With names, it can also serve. */
  async keyPair(user, group, names) {
    const { cert, key } = await this.#issue(user, group, names);
    return { cert: this.#write("cert.pem", cert), key: this.#write("key.pem", key) };
  }

  /** The path of a new kubeconfig that needs no other file. */
  async kubeconfig(user, group) {
    const { cert, key } = await this.#issue(user, group);
    const cluster = {
      server: `https://${NODE_ADDRESS}:${API_PORT}`,
      "certificate-authority-data": base64(this.authority.tls.cert),
    };
    const config = {
      apiVersion: "v1",
      kind: "Config",
      clusters: [{ name: "test", cluster }],
      users: [{ name: user, user: { "client-certificate-data": base64(cert), "client-key-data": base64(key) } }],
      contexts: [{ name: "test", context: { cluster: "test", user } }],
      "current-context": "test",
    };
    return this.#write("kubeconfig.yaml", stringify(config, { lineWidth: 0 }));
  }
}
