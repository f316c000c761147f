import assert from "node:assert/strict";
import { createPublicKey } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { readPasswordFile } from "../../../dist/lib/backup/repository/password-sources.js";
import { readAuthority } from "../../../dist/lib/pki/given-authority.js";
import { createAuthority } from "../../../dist/lib/pki/issue.js";
import { planNetwork } from "../../../dist/lib/plan/plan.js";
import { Home } from "../../support/home.mjs";

const SPELLINGS = {
  CRLF: (pem) => pem.replaceAll("\n", "\r\n"),
  "a byte-order mark": (pem) => `\ufeff${pem}`,
  "text around them": (pem) => `Bag Attributes\n  subject=CN = x-y\n${pem}\nRegards\n`,
  "an indent": (pem) => pem.replace(/^/gm, "  "),
  "their lines joined": (pem) => pem.replaceAll("\n", " "),
};

describe("PEM files", () => {
  let signing, tls;
  before(async () => ({ signing, tls } = await createAuthority("AcmeMSP", 365)));
  const authorityOf = (given) => readAuthority("cas.own", "AcmeMSP", given);
  const planOf = (spell) => {
    const publicKey = spell(createPublicKey(signing.key).export({ type: "spki", format: "pem" }));
    const caCert = spell(signing.cert + tls.cert);
    const database = { endpoints: ["db.example.com:5432"], name: "a", username: "a", password: "a", caCert };
    return planNetwork("demo", {
      parties: [{ committer: { database } }],
      namespaces: { token: { policy: { publicKey } } },
    });
  };

  for (const [how, spell] of Object.entries(SPELLINGS)) {
    it(`give the same CA and the same plan with ${how}`, () => {
      assert.deepEqual(authorityOf({ cert: spell(signing.cert), key: spell(signing.key) }), authorityOf(signing));
      assert.deepEqual(planOf(spell), planOf(String));
    });
  }

  it("may hold the key and the certificate together", () => {
    const both = signing.key + signing.cert;
    assert.deepEqual(authorityOf({ cert: both, key: both }), authorityOf(signing));
  });

  it("are refused with the cause when their chain is none", () => {
    assert.throws(() => authorityOf({ ...signing, cert: signing.cert + tls.cert }), /cas.own: its chain does not lead/);
  });
});

describe("password files", () => {
  const home = new Home();
  const read = (content) => {
    fs.writeFileSync(join(home.root, "mot de passe é"), content);
    return readPasswordFile(join(home.root, "mot de passe é"));
  };
  after(() => home.dispose());

  it("give what restic reads from them, with a line end, a byte-order mark or as UTF-16", () => {
    const saved = ["sé same\n", "sé same\r\n", "\ufeffsé same", Buffer.from("\ufeffsé same\r\n", "utf16le")];
    assert.deepEqual(saved.map(read), Array(4).fill("sé same"));
  });

  it("are refused when empty, huge or in another encoding", () => {
    assert.throws(() => read("\n"), /it is empty/);
    assert.throws(() => read("x".repeat(2 ** 20 + 1)), /over 1 MB/);
    assert.throws(() => read(Buffer.from("sé same", "latin1")), /not UTF-8/);
  });
});
