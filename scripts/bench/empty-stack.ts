import * as pulumi from "@pulumi/pulumi";
import { LocalWorkspace } from "@pulumi/pulumi/automation/index.js";
import { mkdirSync, mkdtempSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { pulumiCli } from "../deploy/pulumi-cli.js";

// What Pulumi itself costs: a new stack, and `up` of one resource that does nothing.

class Empty extends pulumi.dynamic.Resource {
  constructor() {
    super({ create: () => Promise.resolve({ id: "empty" }) }, "empty", {});
  }
}

async function main(parent: string): Promise<void> {
  const workDir = mkdtempSync(join(parent, "empty-"));
  mkdirSync(join(workDir, "node_modules/@pulumi"), { recursive: true });
  symlinkSync(dirname(require.resolve("@pulumi/pulumi/package.json")), join(workDir, "node_modules/@pulumi/pulumi"));
  const { command, path } = await pulumiCli(console.error);
  const envVars = {
    PATH: path,
    PULUMI_BACKEND_URL: `file://${workDir}`,
    PULUMI_CONFIG_PASSPHRASE: "benchmark",
    PULUMI_SKIP_UPDATE_CHECK: "true",
  };
  const program = () => Promise.resolve(void new Empty());
  const stack = await LocalWorkspace.createStack(
    { projectName: "empty", stackName: "empty", program },
    { workDir, envVars, pulumiCommand: command },
  );
  await stack.up();
}

void main(process.argv[2]!);
