import * as pulumi from "@pulumi/pulumi";
import type { BackupSpec } from "../../lib/backup/args.js";
import { JOB_FORMAT, type StackReference } from "../../lib/backup/job.js";
import { BUNDLE_FORMAT, type JobBundle } from "../../lib/backup/schedule/bundle.js";
import type { Deferred } from "../deferred.js";
import type { FabricXNetwork } from "../network/index.js";
import { resolved } from "../resource.js";

export interface ScheduledJob {
  readonly name: string;
  readonly given: Deferred<BackupSpec>;
  readonly stack: StackReference;
  readonly spec: pulumi.Output<BackupSpec<string>>;
  readonly password: pulumi.Output<string>;
}

/** Secret. All that another machine, or a pod, needs to run the job. */
export function bundleJob(
  { name: network, deployed, genesisBlock }: FabricXNetwork,
  job: ScheduledJob,
): pulumi.Output<JobBundle> {
  const { name, given, stack, password } = job;
  const { place, manifest, credentials } = deployed;
  // The other machine has no use for the key to itself.
  const spec = job.spec.apply((known) => ({ ...known, ssh: known.ssh && { ...known.ssh, privateKey: undefined } }));
  const bundle = resolved<JobBundle>({
    format: BUNDLE_FORMAT,
    manifest,
    credentials,
    genesisBlock,
    job: {
      format: JOB_FORMAT,
      network,
      name,
      spec,
      pulumi: stack,
      defaultPassword: given.outline.password ? undefined : password,
    },
    ownership: { owner: place.owner, stack: `${stack.project}/${stack.stack}` },
  });
  return pulumi.secret(bundle);
}
