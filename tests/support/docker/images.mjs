import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { findOnPath, findProgram } from "../../../dist/lib/os/programs/find.js";

// No test pulls an image. These stand in for the official ones: the same programs, paths, user and entry point,
// and of the originals' other tools only the shells and some of coreutils.

const TOOLS = ["bash", "sh", "cat", "chmod", "head", "mkdir", "mv", "rm", "sleep", "stat"];

export function copy(root, source, target = source) {
  fs.cpSync(source, join(root, target), { recursive: true, dereference: true });
}

function copyLibraries(root, ...programs) {
  const listing = spawnSync("ldd", programs, { encoding: "utf8" }).stdout;
  for (const library of new Set(listing.match(/\/\S+(?= \(0x)/g))) copy(root, library);
}

export function addBase(root, users, tools, otherPrograms = []) {
  for (const tool of tools) copy(root, findOnPath(tool), `/bin/${tool}`);
  copyLibraries(root, ...tools.map(findOnPath), ...otherPrograms);
  fs.mkdirSync(join(root, "etc"), { recursive: true });
  fs.writeFileSync(join(root, "etc/passwd"), `root:x:0:0::/root:/bin/bash\n${users}`);
}

function addPostgres(root) {
  addBase(root, "postgres:x:999:999::/var/lib/postgresql:/bin/bash\n", TOOLS);
  const bin = dirname(findProgram("postgres"));
  const home = dirname(bin);
  const inside = (folder) => fs.readdirSync(folder).map((name) => join(folder, name));
  // The JIT and its bitcode would be most of the image.
  const modules = inside(join(home, "lib")).filter((path) => !/bitcode|llvmjit/.test(path));
  const shared = [join(home, "share"), home.replace("/lib/", "/share/"), "/usr/share/zoneinfo/UTC"];
  const linkedFromShared = ["/usr/share/postgresql-common", "/var/cache/postgresql"];
  for (const path of [bin, ...modules]) copy(root, path);
  for (const path of [...shared, ...linkedFromShared].filter((each) => each !== home && fs.existsSync(each))) {
    fs.cpSync(path, join(root, path), {
      recursive: true,
      dereference: path.endsWith("UTC"),
      verbatimSymlinks: !path.endsWith("UTC"),
    });
  }
  copyLibraries(root, ...inside(bin));
  return {
    Env: [`PATH=${bin}:/bin`],
    Volumes: { "/var/lib/postgresql/data": {} },
    ExposedPorts: { "5432/tcp": {} },
    Cmd: ["postgres"],
  };
}

const ORDERER = "hyperledger/fabric-x-orderer:1.0.4";

export const COMMITTER_IMAGE = "hyperledger/fabric-x-committer:1.0.4";
export const DEV_ORDERER_IMAGE = "fabricx-test/dev-orderer:1.0.4";

/** The newest sources that the upgrade tests run. Each is on PATH with its version in its name. */
export const NEWER = { orderer: "1.0.5", committer: "1.0.5-dev" };
export const NEWER_PROGRAMS = [`arma-${NEWER.orderer}`, `committer-${NEWER.committer}`];
export const NEWER_IMAGES = [
  `hyperledger/fabric-x-orderer:${NEWER.orderer}`,
  `hyperledger/fabric-x-committer:${NEWER.committer}`,
];

function addOrderer(root, program) {
  addBase(root, "", TOOLS);
  copy(root, findProgram(program), "/usr/local/bin/arma");
  return { User: "10001", WorkingDir: "/home/orderer", Entrypoint: ["/usr/local/bin/arma"] };
}

function addCommitter(root, program) {
  addBase(root, "", TOOLS);
  copy(root, findProgram(program), "/bin/committer");
  fs.symlinkSync("committer", join(root, "bin/entrypoint"));
  return { User: "10001", WorkingDir: "/home/committer", Entrypoint: ["/bin/entrypoint"] };
}

const RECIPES = {
  [DEV_ORDERER_IMAGE](root) {
    addBase(root, "", TOOLS);
    copy(root, findProgram("mock"), "/bin/mock");
    return { User: "10001", Entrypoint: ["/bin/mock"] };
  },
  [ORDERER]: (root) => addOrderer(root, "arma"),
  [COMMITTER_IMAGE]: (root) => addCommitter(root, "committer"),
  [NEWER_IMAGES[0]]: (root) => addOrderer(root, NEWER_PROGRAMS[0]),
  [NEWER_IMAGES[1]]: (root) => addCommitter(root, NEWER_PROGRAMS[1]),
  "postgres:17": addPostgres,
};

export const officialImages = () => [...(findProgram("arma") ? [ORDERER] : []), COMMITTER_IMAGE, "postgres:17"];

/** Writes each image's files to a `root` under the folder. `config` is as in the OCI image format. */
export function standInRoots(folder, names = officialImages()) {
  return names.map((name) => {
    const root = fs.mkdtempSync(join(folder, "image-"));
    return { name, root, config: RECIPES[name](root) };
  });
}

/** Packs an image's files, readable by whichever user it runs as. */
export function packLayer(root, archive) {
  execFileSync("tar", ["--create", "--mode=a+rX", "--file", archive, "--directory", root, "."]);
}

function dockerfileLines({ User, WorkingDir, Entrypoint, Cmd, Env = [], Volumes = {}, ExposedPorts = {} }) {
  return [
    User && `USER ${User}`,
    WorkingDir && `WORKDIR ${WorkingDir}`,
    Entrypoint && `ENTRYPOINT ${JSON.stringify(Entrypoint)}`,
    ...Env.map((variable) => `ENV ${variable}`),
    ...Object.keys(Volumes).map((path) => `VOLUME ${path}`),
    ...Object.keys(ExposedPorts).map((port) => `EXPOSE ${port}`),
    Cmd && `CMD ${JSON.stringify(Cmd)}`,
  ].filter(Boolean);
}

/** Packs an image's files into a tar archive, and gives the arguments of its `docker import`. */
export function importArguments({ name, root, config }) {
  packLayer(root, `${root}.tar`);
  fs.rmSync(root, { recursive: true });
  return [...dockerfileLines(config).flatMap((line) => ["--change", line]), `${root}.tar`, name];
}
