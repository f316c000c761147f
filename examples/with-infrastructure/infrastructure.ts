// Hosts and a bucket, made by scripts of your own so that this runs on any cloud or none.
// With a cloud's provider, use its machine and its bucket instead: all that the network needs is their outputs.
import { local } from "@pulumi/command";
import * as pulumi from "@pulumi/pulumi";

export interface Script {
  /** A shell command. It sees the resource's name in NAME, and prints what it made as JSON. */
  readonly create: string;
  readonly delete: string;
}

function runScript<Result>(name: string, script: Script): pulumi.Output<Result> {
  const { stdout } = new local.Command(name, { ...script, environment: { NAME: name } });
  return stdout.apply((text) => JSON.parse(text) as Result);
}

/** A machine with Docker: where others reach it, and its engine, such as ssh://deploy@192.0.2.1. */
export const makeHost = (name: string, script: Script) => runScript<{ address: string; engine: string }>(name, script);

export const makeBucket = (name: string, script: Script) => runScript<{ url: string }>(name, script);
