import type { ContainerInspectInfo } from "dockerode";
import { expected } from "../../util/errors.js";
import { NODE_FOLDER } from "../contract/driver.js";
import { LABELS } from "../contract/labels.js";
import { unpackFiles } from "./archive.js";
import { createContainer, type Engine } from "./engine.js";
import { type FrameWriter, readFrames } from "./frames.js";

interface Source {
  readonly volume: string;
  /** A container of the same network, whose image is sure to be on the engine. */
  readonly like: string;
}

/**
 * The files of a folder in a node's volume. The node's own container may be gone or about to be replaced, so they are
 * read through another, which is never started.
 */
export async function readFromVolume(engine: Engine, { volume, like }: Source, folder: string) {
  // Mounting a volume that is not there would make one.
  if (!(await engine.get(`/volumes/${encodeURIComponent(volume)}`))) return {};
  const found = await engine.get<ContainerInspectInfo>(`/containers/${encodeURIComponent(like)}/json`);
  const { Image, Labels } = expected(found, `container ${like}`).Config;
  const mount = { Type: "volume", Source: volume, Target: NODE_FOLDER, ReadOnly: true };
  const id = await createContainer(engine, {
    Image,
    Labels: { [LABELS.owner]: Labels[LABELS.owner] },
    HostConfig: { Mounts: [mount], NetworkMode: "none" },
  });
  try {
    const query = { path: `${NODE_FOLDER}/${folder}` };
    const archive = await engine.bytes("GET", `/containers/${id}/archive`, { query });
    return archive ? await unpackFiles(archive) : {};
  } finally {
    await engine.bytes("DELETE", `/containers/${id}`, { query: { force: true, v: true } });
  }
}

/** A container that does not run cannot be entered, so a short-lived one runs the script on its volume. Gives the exit code. */
export async function runBeside(
  engine: Engine,
  { container, access }: { readonly container: string; readonly access: "ro" | "rw" },
  script: string,
  write: FrameWriter = () => {},
): Promise<number | undefined> {
  const found = await engine.get<ContainerInspectInfo>(`/containers/${encodeURIComponent(container)}/json`);
  const { Image, User, Labels } = expected(found, `container ${container}`).Config;
  const id = await createContainer(engine, {
    Image,
    User,
    Entrypoint: ["/bin/bash"],
    Cmd: ["-c", `cd ${NODE_FOLDER} || exit\n${script}`],
    Labels: { [LABELS.owner]: Labels[LABELS.owner] },
    HostConfig: { VolumesFrom: [`${container}:${access}`], NetworkMode: "none", LogConfig: { Type: "json-file" } },
  });
  try {
    await engine.bytes("POST", `/containers/${id}/start`);
    const ended = await engine.bytes("POST", `/containers/${id}/wait`);
    await readFrames((await engine.open("GET", `/containers/${id}/logs`, { query: { stdout: true } })) ?? [], write);
    return (JSON.parse(ended?.toString() ?? "{}") as { StatusCode?: number }).StatusCode;
  } finally {
    await engine.bytes("DELETE", `/containers/${id}`, { query: { force: true } });
  }
}
