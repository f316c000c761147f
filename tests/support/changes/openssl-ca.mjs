import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";

const AS_CA = {
  basicConstraints: "critical,CA:true",
  keyUsage: "critical,keyCertSign,cRLSign",
  subjectKeyIdentifier: "hash",
};

/**
 * A CA that this library had no hand in. `kind` is a curve or `rsa`. `extensions` are in OpenSSL's words, `sections` is
 * config that they refer to, and `flags` go to `openssl req`.
 */
export class OpenSslCa {
  static root(folder, name, kind, options) {
    return new OpenSslCa(folder, name, kind, undefined, options);
  }

  constructor(folder, name, kind = "prime256v1", parent, { extensions, sections = "", flags = [] } = {}) {
    Object.assign(this, { folder, name });
    const signedBy = parent ? ["-CA", `${parent.name}.pem`, "-CAkey", `${parent.name}.key`] : [];
    const newKey = kind === "rsa" ? ["rsa:2048"] : ["ec", "-pkeyopt", `ec_paramgen_curve:${kind}`];
    const key = ["-newkey", ...newKey, "-nodes", "-keyout", `${name}.key`];
    const lines = Object.entries({ ...AS_CA, ...extensions }).map(([id, value]) => `${id}=${value}\n`);
    fs.writeFileSync(join(folder, `${name}.cnf`), `[ca]\n${lines.join("")}${sections}`);
    const config = ["-config", `${name}.cnf`, "-extensions", "ca"];
    const subject = ["-subj", `/CN=${name}`, "-days", "3000"];
    this.#openssl(["req", "-x509", ...config, ...key, ...subject, ...signedBy, ...flags, "-out", `${name}.pem`]);
    [this.cert, this.key] = ["pem", "key"].map((ending) => fs.readFileSync(join(folder, `${name}.${ending}`), "utf8"));
    this.chain = this.cert + (parent?.chain ?? "");
  }

  #openssl(args, input) {
    return execFileSync("openssl", args, { cwd: this.folder, input, encoding: "utf8", stdio: "pipe" });
  }

  intermediate(name, kind, options) {
    return new OpenSslCa(this.folder, name, kind, this, options);
  }

  /** A new certificate for the same root key. */
  renewed() {
    return this.#openssl(["x509", "-in", `${this.name}.pem`, "-signkey", `${this.name}.key`, "-days", "3000"]);
  }

  sign(csr, days, copy = "copy") {
    const signedBy = ["-CA", `${this.name}.pem`, "-CAkey", `${this.name}.key`];
    return this.#openssl(["x509", "-req", ...signedBy, "-days", String(days), "-copy_extensions", copy], csr);
  }
}
