// Run it with "node --test". It needs no Pulumi CLI and no Docker, and writes nothing.
import assert from "node:assert/strict";
import { test } from "node:test";
import * as pulumi from "@pulumi/pulumi";
import { fabricXMocks } from "pulumi-fabric-x/testing";
import { declareLedger } from "./program.js";

const valueOf = <T>(output: pulumi.Output<T>) => new Promise<T>((resolve) => output.apply(resolve));

const containers: { readOnly?: boolean }[] = [];
const mocks = fabricXMocks({
  newResource({ type, name, inputs }) {
    if (type === "docker:index/container:Container") containers.push(inputs as object);
    return { id: name, state: inputs as Record<string, unknown> };
  },
});
const declared = pulumi.runtime.setMocks(mocks).then(() => declareLedger(pulumi.output("s3:s3.example.com/bank")));

void test("every container has a read-only root", async () => {
  const { network } = await declared;
  // Like its other outputs, this one resolves when the whole network is declared.
  await valueOf(network.endpoints);
  assert.deepEqual(
    containers.map(({ readOnly }) => readOnly),
    Array(40).fill(true),
  );
});

void test("the application gets its own keys, as a secret", async () => {
  const { network } = await declared;
  const files = network.exportFor({ organisation: "Party1MSP", client: "app" });
  assert.equal(await pulumi.isSecret(files), true);
  assert.ok(Object.keys(await valueOf(files)).some((path) => path.includes("keystore")));
});

void test("the backup goes to the bucket", async () => {
  const { backup } = await declared;
  assert.equal(await valueOf(backup.repositoryOutput), "s3:s3.example.com/bank");
  assert.equal(await pulumi.isSecret(backup.password), true);
});
