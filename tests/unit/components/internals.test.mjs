import assert from "node:assert/strict";
import { createRequire } from "node:module";
import * as pulumi from "@pulumi/pulumi";
import * as internals from "../../../dist/components/pulumi-internals.js";
import { isKnown } from "../../../dist/lib/os/pulumi-internals.js";
import { FabricXError } from "../../../dist/lib/util/errors.js";
import { declared } from "../../support/mocks.mjs";

describe("what the library leans on in Pulumi's SDK", () => {
  const declareSecret = () => internals.declareDynamic("Secret", "one", { value: undefined }, {});

  it("declares a dynamic resource whose stored text loads the installed provider", async () => {
    const [{ type, inputs }] = await declared(declareSecret);
    assert.equal(type, "pulumi-nodejs:dynamic/fabric-x:Secret");
    const stored = {};
    new Function("exports", "require", inputs.__provider)(stored, createRequire(import.meta.url));
    assert.match((await stored.handler().create({})).outs.value, /^[0-9a-f]{64}$/);
  });

  it("leaves stack traces as they were after declaring one without its own", async () => {
    await declared(declareSecret);
    assert.match(new Error("here").stack, /internals\.test\.mjs/);
  });

  it("finds the resources behind an output, and passes on its value and secrecy without them", async () => {
    let resource;
    await declared(() => (resource = declareSecret()));
    const output = pulumi.secret(resource.value);
    assert.deepEqual([...(await internals.sourcesOf(output))], [resource]);
    const copy = internals.unrecorded(output);
    assert.deepEqual([...(await internals.sourcesOf(copy))], []);
    assert.deepEqual([await internals.resolvedValue(copy), await pulumi.isSecret(copy)], ["5ec2e7", true]);
  });

  it("marks our errors, and no others, as ones to print without a stack", () => {
    const failWith = (error) => () =>
      internals.asRunError(() => {
        throw error;
      });
    assert.throws(failWith(new FabricXError("ours")), (error) => pulumi.RunError.isInstance(error));
    assert.throws(failWith(new FabricXError("ours")), { stack: "FabricXError: ours" });
    assert.throws(failWith(new Error("a defect")), (error) => !pulumi.RunError.isInstance(error));
  });

  it("knows the stand-in for a value that a preview lacks", () => {
    assert.deepEqual([isKnown({ deep: [pulumi.runtime.unknownValue] }), isKnown({ deep: ["text"] })], [false, true]);
  });
});
