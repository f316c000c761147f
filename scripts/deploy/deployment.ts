import { rmSync } from "node:fs";
import type { OutputInstance } from "@pulumi/pulumi";
import { LocalWorkspace, type Stack } from "@pulumi/pulumi/automation/index.js";
import { keepGrpcOnLoopback } from "../../lib/os/proxy.js";
import { isConflictError, isLockError } from "../../lib/os/pulumi-internals.js";
import type { Step } from "../../lib/review/steps.js";
import { defaultEngine } from "../../lib/runtimes/docker/address.js";
import { networkNameOf, PROJECT, type StackFile } from "../../lib/stack-file/stack-file.js";
import { FabricXError, messageOf } from "../../lib/util/errors.js";
import type { Progress } from "../../lib/util/progress.js";
import { program } from "../../stacks/program.js";
import { backendEnv, removeLocalState, repairBackend, usesLocalDefault } from "./backend.js";
import { EventLog } from "./events.js";
import { exportedResources } from "./exported-state.js";
import { explain, PROTECTED } from "./failures.js";
import { withholdPlainSecrets } from "./plain-secrets.js";
import { pulumiCli } from "./pulumi-cli.js";
import { lacksContainers, recoverFromKilledRun, refuseIfHolderMayLive, stackIsBusy } from "./recovery.js";
import { prepareWorkFolder, workFolderOf } from "./work-folder.js";

/** Bounds the connections that one Docker engine gets at once, and still starts a full network together. */
const PARALLEL = 48;
/** A refresh reads all resources at once, each with a login of its own, and sshd drops logins beyond ten. */
const PARALLEL_OVER_SSH = 7;

/** A stack that needs the default engine is told what is wrong with it later. */
function defaultEngineHost(): string {
  try {
    return defaultEngine().host;
  } catch {
    return "";
  }
}

function parallelFor({ content }: StackFile): number {
  const usesSsh = `${JSON.stringify(content.config)}"${defaultEngineHost()}`.includes('"ssh://');
  return usesSsh ? PARALLEL_OVER_SSH : PARALLEL;
}

export interface Outcome {
  readonly steps: readonly Step[];
  /** What Pulumi itself printed. */
  readonly output: string;
  /** Of a stack that is part of a consortium, as far as the run knows them. */
  readonly consortium?: ConsortiumOutputs;
}

export interface ConsortiumOutputs {
  waitingFor?: string[];
  genesisHash?: string;
  fingerprints?: Record<string, string>;
}

/** Reading the stack's outputs back would start the CLI again. */
function noting(outputs: Record<string, unknown>, seen: ConsortiumOutputs): Record<string, unknown> {
  for (const key of outputs.waitingFor ? (["waitingFor", "genesisHash", "fingerprints"] as const) : []) {
    (outputs[key] as OutputInstance<unknown>).apply((value) => Object.assign(seen, { [key]: value }));
  }
  return outputs;
}

type Options = { onEvent: EventLog["onEvent"]; color: "never"; parallel: number; suppressOutputs: true };

export async function pulumiEnvironment(file: StackFile, progress: Progress) {
  keepGrpcOnLoopback();
  const { command, path } = await pulumiCli(progress);
  const workDir = prepareWorkFolder(file);
  repairBackend();
  // Pulumi's Docker plugin reads only the full form of an engine's address.
  const engine = process.env.DOCKER_HOST && defaultEngineHost();
  const envVars = {
    PATH: path,
    PULUMI_SKIP_UPDATE_CHECK: "true",
    ...(engine && { DOCKER_HOST: engine }),
    ...backendEnv(file, progress),
  };
  return { command, workDir, envVars };
}

/** Runs the stack program on one stack file, through Pulumi's Automation API. */
export class Deployment {
  private constructor(
    private readonly file: StackFile,
    readonly stack: Stack,
    private readonly progress: Progress,
    private readonly consortium: ConsortiumOutputs,
  ) {}

  static async open(file: StackFile, progress: Progress): Promise<Deployment> {
    const { command, workDir, envVars } = await pulumiEnvironment(file, progress);
    const secretsProvider = file.content.secretsprovider as string | undefined;
    const consortium: ConsortiumOutputs = {};
    const stack = await LocalWorkspace.createOrSelectStack(
      {
        projectName: PROJECT,
        stackName: file.stack,
        program: () => Promise.resolve(noting(program(withholdPlainSecrets(file).reveal), consortium)),
      },
      { workDir, envVars, secretsProvider, pulumiCommand: command },
    ).catch((error: unknown) => Promise.reject(explain(error)));
    // After each run the SDK would start the CLI three more times, for results that nothing here reads.
    Object.assign(stack, { outputs: () => Promise.resolve({}), info: () => Promise.resolve(undefined) });
    return new Deployment(file, stack, progress, consortium);
  }

  async preview(refresh: boolean): Promise<Outcome> {
    const needsRefresh = refresh || (await lacksContainers(networkNameOf(this.file)));
    return this.#run(true, (options) => this.stack.preview({ ...options, diff: true, refresh: needsRefresh }));
  }

  up(refresh: boolean): Promise<Outcome> {
    return this.#run(false, async (options) =>
      this.stack.up({ ...options, refresh: refresh || (await lacksContainers(networkNameOf(this.file))) }),
    );
  }

  /** Pulumi refuses a protected resource only when it gets there, by which time a backup's schedule would be gone. */
  async #refuseIfProtected(): Promise<void> {
    const state = await this.stack.exportStack().catch((error: unknown) => Promise.reject(explain(error)));
    if (exportedResources(state).some(({ protect }) => protect)) throw new FabricXError(PROTECTED);
  }

  async previewDestroy(): Promise<Outcome> {
    await this.#refuseIfProtected();
    return this.#run(true, (options) => this.stack.previewDestroy(options));
  }

  async destroy(): Promise<Outcome> {
    await this.#refuseIfProtected();
    const outcome = await this.#run(false, (options) => this.stack.destroy(options));
    if (usesLocalDefault()) removeLocalState(this.file.stack);
    rmSync(workFolderOf(this.file), { recursive: true, force: true });
    return outcome;
  }

  unlock(): Promise<void> {
    return recoverFromKilledRun(this.stack);
  }

  async #run(
    isPreview: boolean,
    command: (options: Options) => Promise<{ stdout: string }>,
    mayRecover = true,
  ): Promise<Outcome> {
    const log = new EventLog(this.progress, isPreview);
    try {
      const { stdout } = await command({
        onEvent: log.onEvent,
        color: "never",
        parallel: parallelFor(this.file),
        suppressOutputs: true,
      });
      return { steps: log.steps, output: stdout, consortium: this.consortium.waitingFor && { ...this.consortium } };
    } catch (error) {
      if (isConflictError(messageOf(error))) throw stackIsBusy(this.stack);
      if (!mayRecover || !isLockError(messageOf(error))) throw explain(error, [...log.errors]);
      await refuseIfHolderMayLive(this.stack, messageOf(error));
      await this.unlock();
      this.progress("An earlier run was interrupted. Going on from where it stopped.");
      return this.#run(isPreview, command, false);
    }
  }
}
