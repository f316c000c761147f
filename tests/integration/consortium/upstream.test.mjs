import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Ballot } from "../../../dist/lib/consortium/proposals/ballot.js";
import { mspFiles } from "../../../dist/lib/node-config/material.js";
import { findProgram } from "../../../dist/lib/os/programs/find.js";
import { foundedConfig, msp, organisations, proposalsAt } from "../../support/paper-consortium.mjs";
import { needs } from "../../support/requirements.mjs";

describe("a consortium's proposal in upstream's tools", () => {
  let folder, all, config, proposal;
  const run = (program, ...args) => execFileSync(findProgram(program), args, { cwd: folder, stdio: "pipe" }).toString();
  const decode = (type, file) => {
    run("configtxlator", "proto_decode", `--type=common.${type}`, `--input=${file}`, "--output=decoded.json");
    return JSON.parse(fs.readFileSync(join(folder, "decoded.json"), "utf8"));
  };

  before(async () => {
    folder = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"));
    all = await organisations();
    config = await foundedConfig();
    [proposal] = proposalsAt(
      config,
      { parties: 5 },
      all.map(({ fileWith }) => fileWith()),
    ).proposals;
    fs.writeFileSync(join(folder, proposal.fileName), proposal.bytes);
  });
  after(() => fs.rmSync(folder, { recursive: true }));

  it("is read by configtxlator, and so is our signature", async function () {
    await needs(this, "configtxlator");
    const update = decode("ConfigUpdate", proposal.fileName);
    assert.equal(update.write_set.groups.Application.groups.Party5MSP.values.MSP.value.config.name, "Party5MSP");
    fs.writeFileSync(join(folder, "ours"), await proposal.signAs(all[0].admin));
    const { config_update: signed, signatures } = decode("ConfigUpdateEnvelope", "ours");
    assert.deepEqual(signed, update);
    assert.match(JSON.stringify(signatures[0].signature_header), /Party1MSP/);
  });

  it("counts a signature that fxadmin made", async function () {
    await needs(this, "fxadmin");
    const { identities, content, mspId } = all[1];
    for (const [path, text] of Object.entries(mspFiles("msp", identities.admin, content))) {
      fs.mkdirSync(dirname(join(folder, path)), { recursive: true });
      fs.writeFileSync(join(folder, path), text);
    }
    fs.writeFileSync(
      join(folder, "admin.yaml"),
      JSON.stringify({ msp: { localMspID: mspId, localMspDir: join(folder, "msp") } }),
    );
    run(
      "fxadmin",
      "tx",
      "endorse",
      proposal.fileName,
      "--config",
      "admin.yaml",
      "--output",
      `${proposal.id}.theirs.sig`,
    );
    const { summary, notices } = new Ballot(proposal, proposal.electorateIn(config.tree), "", { folder }, []);
    assert.deepEqual([summary.signedBy, notices], [[msp(2)], []]);
  });
});
