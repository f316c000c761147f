import type { Problem } from "../errors.js";
import type { DockerRuntime, Images, Versions } from "./args.js";
import { isOrderingRole } from "./roles.js";
import type { Plan, PlannedNode } from "./types.js";

export const DEFAULT_VERSIONS: Required<Versions> = {
  orderer: "1.0.4",
  committer: "1.0.4",
  postgres: "17",
  allowUntested: false,
};

const TESTED_PAIRS = [{ orderer: "1.0.4", committer: "1.0.4" }];

const OFFICIAL_IMAGES: Required<Images> = {
  orderer: "hyperledger/fabric-x-orderer",
  committer: "hyperledger/fabric-x-committer",
  postgres: "postgres",
};

const withoutDigest = (tag: string) => tag.replace(/@.*/, "");

export function versionProblems(versions: Required<Versions>): Problem[] {
  const [orderer, committer] = [withoutDigest(versions.orderer), withoutDigest(versions.committer)];
  const isTested = TESTED_PAIRS.some((pair) => pair.orderer === orderer && pair.committer === committer);
  if (isTested || versions.allowUntested) return [];
  const tested = TESTED_PAIRS.map((pair) => `orderer ${pair.orderer} with committer ${pair.committer}`).join(", or ");
  const message = `orderer ${orderer} with committer ${committer} is an untested pair`;
  return [{ path: "versions", message, fix: `Use ${tested}, or set versions.allowUntested` }];
}

export function imageOf(
  kind: keyof Images,
  runtime: Pick<DockerRuntime, "images" | "registry">,
  versions: Required<Versions>,
): string {
  const official = `${OFFICIAL_IMAGES[kind]}:${versions[kind]}`;
  return runtime.images?.[kind] ?? (runtime.registry ? `${runtime.registry}/${official}` : official);
}

export function imageOfNode({ role, runtime }: PlannedNode, plan: Plan): string | undefined {
  if (runtime.kind === "process") return undefined;
  return imageOf(role === "postgres" ? role : isOrderingRole(role) ? "orderer" : "committer", runtime, plan.versions);
}
