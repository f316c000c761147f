// Runs the current folder's index.js as an inline Pulumi program, and prints the changes and the outputs.
const { LocalWorkspace } = require("@pulumi/pulumi/automation");
const { basename, resolve } = require("node:path");

async function main(action, config) {
  const program = async () => require(resolve("index.js"));
  const stack = await LocalWorkspace.createOrSelectStack(
    { projectName: basename(process.cwd()), stackName: "test", program },
    { workDir: process.cwd() },
  );
  for (const [key, value] of Object.entries(config)) await stack.setConfig(key, { value: JSON.stringify(value) });
  const { changeSummary, summary, outputs = {} } = await stack[action]({ color: "never", parallel: 48 });
  const values = Object.fromEntries(Object.entries(outputs).map(([name, { value }]) => [name, value]));
  const secrets = Object.keys(outputs).filter((name) => outputs[name].secret);
  console.log(JSON.stringify({ changes: changeSummary ?? summary.resourceChanges, outputs: values, secrets }));
}

main(process.argv[2], JSON.parse(process.argv[3])).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
