import { createRequire } from "node:module";
import * as pulumi from "@pulumi/pulumi";
import { withoutSecretMarks } from "../../dist/components/pulumi-internals.js";
import { packBlock } from "../../dist/lib/channel/packing.js";
import { createAuthority, issueIdentity } from "../../dist/lib/pki/issue.js";

const { waitForRPCs } = createRequire(import.meta.url)("@pulumi/pulumi/runtime/settings");

const made = new Map();

/** Making keys would take a quarter of these tests' time, so programs share those that they ask for alike. */
function once(request, make) {
  const key = JSON.stringify(request);
  if (!made.has(key)) made.set(key, make());
  return made.get(key);
}

const OUTPUTS = {
  Layout: ({ plan }) => ({ place: { network: plan.network, owner: "owner", home: "/home" }, bridgeAddress: "" }),
  Authority: async ({ mspId }) => {
    const keys = await once(mspId, () => createAuthority(mspId));
    return { keys, organisation: { mspId, caCert: keys.signing.cert, tlsCaCert: keys.tls.cert } };
  },
  Identity: async ({ authority, request }) => ({
    identity: await once([authority.mspId, request], () => issueIdentity(authority, request)),
  }),
  Secret: () => ({ value: "5ec2e7" }),
  Channel: ({ signers }) => ({
    founders: signers,
    genesisHash: "hash",
    genesisBlock: packBlock(Buffer.from("block")),
    createdAt: Date.now(),
  }),
  Revocations: () => ({ lists: {} }),
  Manifest: () => ({ digest: "digest" }),
  Seat: () => ({ configBlock: packBlock(Buffer.from("block")) }),
  Node: () => ({ run: "run" }),
};

/** Every resource that a program declares, under Pulumi's mocks. */
export async function declared(program, { isPreview = false } = {}) {
  const resources = [];
  const newResource = async ({ type, name, inputs }) => {
    const kind = type.split(":").at(-1);
    resources.push({ type, kind, name, inputs: withoutSecretMarks(inputs), marked: inputs });
    // The engine makes nothing in a preview.
    if (isPreview) return { id: "", state: inputs };
    return { id: name, state: { ...inputs, ...(await OUTPUTS[kind]?.(withoutSecretMarks(inputs))) } };
  };
  await pulumi.runtime.setMocks({ newResource, call: () => ({}) }, "project", "stack", isPreview);
  // The SDK takes a stack trace for each promise that it makes, which is another quarter.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    program();
    await waitForRPCs();
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
  return resources;
}
