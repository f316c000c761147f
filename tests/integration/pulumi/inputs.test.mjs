import assert from "node:assert/strict";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { createAuthority } from "../../../dist/lib/pki/issue.js";
import { PASSWORD } from "../../support/backup.mjs";
import { ExternalPostgres } from "../../support/external-postgres.mjs";
import { freeBasePort, Home } from "../../support/home.mjs";
import { changedKeys, pidsOf } from "../../support/inspect.mjs";
import { assertCommits } from "../../support/ledger.mjs";
import { Project } from "../../support/project.mjs";
import { needs, needsNetwork, ordering } from "../../support/requirements.mjs";

describe(`arguments from other resources and stacks (${ordering})`, () => {
  const notices = [];
  let home, project, values, postgres, listener;

  /** `given` is what the network takes its arguments from. A new `revision` makes `made` unknown in a preview. */
  const declare = ({ given = "made", revision = 1, ...changed } = {}) =>
    project.write(`
      const pulumi = require("@pulumi/pulumi");
      const { FabricXNetwork, ResticBackup } = require("pulumi-fabric-x");
      const plain = ${JSON.stringify({ ...values, ...changed })};
      const echo = async (inputs) => ({ id: "source", outs: { made: inputs.plain } });
      const provider = { create: echo, update: (_id, _olds, inputs) => echo(inputs) };
      class Source extends pulumi.dynamic.Resource {}
      const { made } = new Source(provider, "source", { plain, revision: ${revision}, made: undefined });
      const given = ${given};
      const network = new FabricXNetwork("demo", {
        runtime: "process",
        ordering: "${ordering}",
        basePort: given.basePort,
        parties: [{ host: given.host, committer: { database: given.database } }],
        organisations: { Party1MSP: { cas: { default: { cert: given.caCert, key: given.caKey } } } },
        settings: { query: { logLevel: given.logLevel } },
        namespaces: { token: { policy: given.policy } },
        protect: true,
      });
      const webhooks = [{ url: given.webhook, secret: "signs the messages" }];
      new ResticBackup("nightly", { network, webhooks, repository: given.repository, password: ${JSON.stringify(PASSWORD)} });
      module.exports = { connection: network.connection, nodes: network.nodes };`);

  before(async function () {
    await needsNetwork(this);
    await needs(this, "restic");
    home = new Home().withoutCheckpoints();
    project = new Project(home);
    postgres = await ExternalPostgres.create();
    listener = createServer((request, answer) => answer.end(String(notices.push(request.url))));
    await once(listener.listen(0, "127.0.0.1"), "listening");
    const { signing } = await createAuthority("Party1MSP");
    values = {
      database: postgres.argument(),
      caCert: signing.cert,
      caKey: signing.key,
      webhook: `http://127.0.0.1:${listener.address().port}/backups`,
      basePort: await freeBasePort(),
      host: "127.0.0.2",
      logLevel: "info",
      policy: "OR('Party1MSP.member')",
      repository: join(home.root, "repository"),
    };
  });
  after(async () => {
    listener?.close();
    await home?.dispose();
    await postgres?.dispose();
  });

  it("lists every resource while they are unknown, checks them at up before anything is made, and commits", async () => {
    declare({ host: "0.0.0.0" });
    const { create } = (await project.run("preview")).changes;
    const { stderr } = await project.try("up");
    assert.match(stderr, /parties\[0\].host: 0.0.0.0 is not an address that others can dial/);
    assert.equal(fs.existsSync(home.path), false);

    declare();
    const { changes, outputs } = await project.run("up");
    assert.equal(changes.create + changes.same + changes.update, create);
    assert.equal(outputs.nodes[0].address, `127.0.0.2:${values.basePort + 10}`);
    await assertCommits(home, outputs.connection);
    await home.run("backup");
    assert.deepEqual(notices, ["/backups"]);
    assert.ok(home.network().manifest.organisations[0].caCert.includes(values.caCert.trim()));
  });

  it("previews no loss when they are unknown again, and restarts only what has changed", async () => {
    const before = pidsOf(home, "demo");
    declare({ revision: 2, logLevel: "debug" });
    assert.deepEqual(Object.keys((await project.run("preview")).changes).sort(), ["same", "update"]);
    await project.run("up");
    assert.deepEqual(changedKeys(before, pidsOf(home, "demo")), ["p1-query"]);
    values.logLevel = "debug";
  });

  it("shows no change between a plain value, a resource's output and another stack's @long", async () => {
    const platform = new Project(home, "platform").write(`module.exports = ${JSON.stringify(values)};`);
    await platform.run("up");
    const reference = 'new pulumi.StackReference("organization/platform/test")';
    const assertNoChange = async (given) => {
      declare({ revision: 2, given });
      const { same, read, ...others } = (await project.run("preview")).changes;
      assert.deepEqual(others, {}, `${same} are the same, and ${read} read`);
    };
    await assertNoChange("plain");
    await assertNoChange(`${reference}.outputs`);

    declare({ revision: 2, given: `{ ...plain, host: ${reference}.getOutput("hots") }` });
    assert.match((await project.try("preview")).stderr, /parties\[0\].host: this output has no value/);
  });
});
