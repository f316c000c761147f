import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { keyFingerprint, memberFileBytes } from "../../../dist/lib/consortium/member-file.js";
import { acceptMember, newestOwnFile, publishMember } from "../../../dist/lib/consortium/pins.js";
import { sharedNames, writeShared } from "../../../dist/lib/consortium/shared-files.js";
import { organisation, organisations } from "../../support/paper-consortium.mjs";

describe("a consortium's public files", () => {
  let folder, path, bank, other, impostor;
  const accept = (more = {}, sources = { folder }) =>
    acceptMember(sources, { network: "ledger", mspId: bank.mspId, ...more });
  const isRefused = (reason, more) =>
    assert.throws(
      () => accept(more),
      (error) => error.message.startsWith(`${path} is refused: `) && reason.test(error.message),
    );

  before(async () => {
    [bank, other] = await organisations();
    impostor = await organisation(1);
  });
  beforeEach(() => {
    folder = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"));
    path = join(folder, "Party1MSP.member.json");
  });
  afterEach(() => fs.rmSync(folder, { recursive: true }));

  it("are pinned when first seen, and stay in force when they have gone", () => {
    assert.equal(accept(), undefined);
    bank.publish(folder);
    const known = accept();
    assert.deepEqual(known.content, bank.content);
    bank.publish(folder, { serial: 2, caNames: ["next"] });
    assert.deepEqual(accept({ known }).content.caNames, ["next"]);
    fs.rmSync(path);
    assert.equal(accept({ known }), known);
  });

  it("survive a change of line endings", () => {
    fs.writeFileSync(path, memberFileBytes(bank.fileWith()).toString().replaceAll("\n", "\r\n"));
    assert.deepEqual(accept().content, bank.content);
  });

  const edited = (edit) => () => fs.writeFileSync(path, edit(memberFileBytes(bank.fileWith()).toString()));
  const flaws = {
    changed: [edited((text) => text.replace("17010", "17019")), /changed after it was signed/],
    "given a further key": [edited((text) => text.replace('"serial"', '"run": "x", "serial"')), /no public file/],
    truncated: [edited((text) => text.slice(0, -200)), /cut short/],
    empty: [edited(() => ""), /cut short/],
    "of a later format": [edited((text) => text.replace('"format": 1', '"format": 2')), /Upgrade/],
    huge: [() => fs.writeFileSync(path, "") ?? fs.truncateSync(path, 2 ** 33), /over 2 MB/],
    forged: [() => impostor.publish(folder, { serial: 9 }), /signed with key \w+, and this stack has pinned/],
    replayed: [() => bank.publish(folder, { serial: 1 }), /version 1 of the file, and this stack has seen version 2/],
    "signed twice as one version": [() => bank.publish(folder, { serial: 2, caNames: ["x"] }), /not the version 2/],
    "of another network": [() => bank.publish(folder, { network: "test" }), /in network test/],
    "of another organisation": [() => fs.writeFileSync(path, memberFileBytes(other.fileWith())), /file of Party2MSP/],
    "a link": [() => fs.symlinkSync(join(folder, "elsewhere"), path), /a link/],
    "a pipe": [() => execFileSync("mkfifo", [path]), /not a plain file/],
    "a folder": [() => fs.mkdirSync(path), /not a plain file/],
    "with a path for a host": [
      () => bank.publish(folder, { nodes: [{ ...bank.content.nodes[0], host: "../../etc" }] }),
      /nodes.0.host/,
    ],
    "with another's node": [() => bank.publish(folder, { nodes: other.content.nodes }), /node of another organisation/],
    "with a node from another CA": [
      () => bank.publish(folder, { nodes: impostor.content.nodes }),
      /not from its own CAs/,
    ],
    "with a leaf for a CA": [() => bank.publish(folder, { caCert: bank.content.knownCerts[0] }), /is no CA/],
  };
  for (const [what, [make, reason]] of Object.entries(flaws)) {
    it(`refuse one that is ${what}, by name`, () => {
      make();
      isRefused(reason, { known: bank.fileWith({ serial: 2 }) });
    });
  }

  it("follow the fingerprint of the arguments, even at first sight", () => {
    const fingerprint = keyFingerprint(impostor.fileWith().publicKey);
    bank.publish(folder);
    isRefused(/consortium.fingerprints gives/, { fingerprint });
    fs.writeFileSync(join(folder, "Party1MSP.successor.json"), memberFileBytes(impostor.fileWith()));
    assert.deepEqual(accept({ known: bank.fileWith() }).content, bank.content);
    assert.deepEqual(accept({ known: bank.fileWith({ serial: 7 }), fingerprint }).content, impostor.content);
  });

  it("let no stack's outputs speak for another's", () => {
    const outputsOf = (who) => ({ "Party1MSP.member.json": memberFileBytes(who.fileWith()).toString("base64") });
    assert.deepEqual(accept({}, { published: [undefined, outputsOf(bank)] }).content, bank.content);
    assert.throws(
      () => accept({}, { published: [outputsOf(bank), outputsOf(impostor)] }),
      /of consortium.published\[1\] is refused/,
    );
  });

  it("go on from the folder's version when the state is older, and change only with their content", () => {
    bank.publish(folder, { serial: 5 });
    const newest = newestOwnFile(
      { folder },
      { network: "ledger", mspId: bank.mspId, known: bank.fileWith() },
      bank.key,
      false,
    );
    assert.equal(publishMember(bank.content, bank.key, newest), newest);
    assert.equal(publishMember({ ...bank.content, caNames: ["next"] }, bank.key, newest).content.serial, 6);
  });

  it("are written in place of a link, and never through it", () => {
    const target = join(folder, ".precious");
    fs.writeFileSync(target, "kept");
    fs.symlinkSync(target, path);
    writeShared(folder, "Party1MSP.member.json", Buffer.from("new"));
    assert.deepEqual(
      [target, path].map((file) => fs.readFileSync(file, "utf8")),
      ["kept", "new"],
    );
    assert.deepEqual(sharedNames({ folder, published: [{ "../up.sig": "", "/etc/passwd": "" }] }), [
      "Party1MSP.member.json",
    ]);
  });
});
