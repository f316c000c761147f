import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { limitsOfChange } from "../../../dist/lib/deploy/notices.js";
import { refusedChanges } from "../../../dist/lib/deploy/preflight/changes.js";
import { COMMITTERS, committerRelease, ORDERERS, TESTED_PAIRS } from "../../../dist/lib/model/releases.js";
import { commandOf, entryPointOf } from "../../../dist/lib/node-config/command.js";
import { packageFolder } from "../../../dist/lib/os/folders.js";
import { planNetwork } from "../../../dist/lib/plan/plan.js";
import { summarize } from "../../../dist/lib/plan/summary.js";

const planOf = (versions, more) => planNetwork("demo", { versions, ...more });
const summaryOf = (...args) => summarize(planOf(...args));
const FOUNDERS = [1, 2, 3, 4].map((id) => `Party${id}MSP`);
const NEW = { partyIds: [1, 2, 3, 4], highestPartyIdEver: 4, founders: FOUNDERS, genesisFormat: 2 };
const RELEASED = { ...NEW, genesisFormat: undefined };

describe("versions", () => {
  it("take a tag for the newest known release that is not later", () => {
    const expected = {
      "1.0.4": "1.0.4",
      "1.0.4-patched": "1.0.4",
      [`1.0.5-dev@sha256:${"0".repeat(64)}`]: "1.0.5-dev",
      "v1.0.6": "1.0.6",
      "1.0.10": "1.0.7",
      "1.0.3": "1.0.4",
      latest: "1.0.4",
      constructor: "1.0.4",
    };
    for (const [committer, row] of Object.entries(expected))
      assert.equal(committerRelease({ committer }), COMMITTERS[row], committer);
  });

  it("warn of a pair that has not been run, and say how an unknown release is treated", () => {
    for (const pair of TESTED_PAIRS) assert.deepEqual(planOf(pair).warnings, []);
    assert.match(
      planOf({ orderer: "1.0.6" }).warnings.join(),
      /not been run on orderer 1.0.6 with committer 1.0.4\. Try/,
    );
    assert.match(
      planOf({ committer: "1.2.0" }).warnings.join(),
      /does not know committer 1.2.0, and treats it as 1.0.7/,
    );
    assert.deepEqual(planOf({ committer: "1.2.0", allowUntested: true }).warnings, []);
  });

  it("refuse a committer that cannot check Arma's blocks, whatever is allowed", () => {
    assert.throws(() => planOf({ committer: "0.2.0", allowUntested: true }), /with committer 0.2.0 does not work/);
  });

  it("keep the snapshot namespaces for the committers that have them", () => {
    const namespaces = { _snapshot: {} };
    assert.equal(planOf({}, { namespaces }).namespaces.length, 1);
    assert.throws(() => planOf({ committer: "1.0.5" }, { namespaces }), /committer 1.0.5 keeps "_snapshot" for itself/);
  });

  it("run init-db before a validator of a release that needs it, and before nothing else", () => {
    const settingUp = (plan) => plan.nodes.filter((node) => commandOf(node, plan).setUp).map(({ name }) => name);
    assert.deepEqual(settingUp(planOf({}, { committers: 1 })), []);
    assert.deepEqual(settingUp(planOf({ committer: "1.0.5" }, { committers: 1 })), ["p1-validator"]);
  });

  it("start a node only when its set-up has succeeded", () => {
    const run = (program, ...args) => {
      const [file, ...first] = entryPointOf({ setUp: ["it's", "$HOME"] }, program);
      return execFileSync(file, [...first, ...args], { encoding: "utf8" });
    };
    assert.equal(run("echo", "start", "a  b"), "it's $HOME\nstart a  b\n");
    assert.throws(() => run("false", "start"), { status: 1 });
  });

  it("are all in the manual's table", () => {
    const page = fs.readFileSync(join(packageFolder, "docs/versions.md"), "utf8");
    const rows = page.split("\n").filter((line) => line.startsWith("|"));
    const isListed = (program, tag) =>
      rows.some((row) => row.startsWith(`| ${program} `) && row.split("|")[1].includes(`\`${tag}\``));
    for (const tag of Object.keys(COMMITTERS)) assert.ok(isListed("committer", tag), tag);
    for (const tag of ORDERERS) assert.ok(isListed("orderer", tag), tag);
  });
});

describe("a change of versions", () => {
  const refusals = (history, from, to, more) =>
    refusedChanges(history, summaryOf(from), summaryOf(to, more))
      .map(({ message }) => message)
      .join("\n");

  it("is refused for the committer, and only for it, on a genesis block that lacks the snapshot policies", () => {
    assert.match(
      refusals(RELEASED, {}, { committer: "1.0.5", allowUntested: true }),
      /genesis block lacks the policies/,
    );
    assert.equal(refusals(RELEASED, {}, { orderer: "1.0.5" }), "");
    assert.equal(refusals(NEW, {}, { committer: "1.0.5" }), "");
  });

  it("is refused, either way, where committers would differ over a config update", () => {
    const reconfigured = { ...NEW, isReconfigured: true };
    const applying = { committer: "1.0.5" };
    assert.match(refusals(reconfigured, {}, applying), /the ledger holds some/);
    assert.match(refusals(reconfigured, applying, {}), /the ledger holds some/);
    assert.match(refusals(NEW, {}, applying, { batching: { timeoutMs: 70 } }), /would change while both run/);
    assert.equal(refusals(reconfigured, {}, { committer: "1.0.5-dev" }), "");
    assert.equal(refusals(reconfigured, {}, { ...applying, allowUntested: true }), "");
  });
});

describe("what the preview says of a change", () => {
  const clients = (given) => ({ organisations: { Party1MSP: { clients: given } } });
  const limits = (versions, history, edit) =>
    limitsOfChange(summaryOf(versions, clients({ old: {} })), summaryOf(versions, edit), history)
      .map(({ subject, text }) => `${subject} ${text}`)
      .join("\n");

  it("follows the committer for a client that is added later", () => {
    const edit = clients({ old: {}, late: {} });
    assert.match(
      limits({}, NEW, edit),
      /^late@Party1MSP can submit and read.*Committer 1.0.4 will not count its endorsements from Fabric Smart Client/,
    );
    assert.equal(limits({ committer: "1.0.5" }, NEW, edit), "late@Party1MSP can submit, endorse and read");
    assert.match(limits({}, RELEASED, edit), /Fabric Smart Client cannot sign as it/);
  });

  it("follows the committer for a new organisation and a revoked client", () => {
    const edit = { parties: 5, ...clients({ old: { revoked: true } }) };
    assert.match(limits({}, NEW, edit), /old@Party1MSP is revoked at routers[^]*Party5MSP can order/);
    assert.equal(limits({ committer: "1.0.5" }, NEW, edit), "");
  });

  it("lets a policy name a late organisation only where committers apply config updates", () => {
    const edit = { parties: 5, namespaces: { late: { policy: "OR('Party5MSP.member')" } } };
    const problems = (versions) => refusedChanges(NEW, summaryOf(versions), summaryOf(versions, edit));
    assert.match(problems({ committer: "1.0.5-dev" })[0].message, /committer 1.0.5-dev would never count/);
    assert.deepEqual(problems({ committer: "1.0.5" }), []);
  });
});
