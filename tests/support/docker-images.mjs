import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { findOnPath, findProgram } from "../../dist/lib/tools/programs.js";

// No test pulls an image. These stand in for the official ones: the same programs, paths, user and entry point,
// and of the originals' other tools only bash, and for Postgres sh, rm and mv.

function copy(root, source, target = source) {
  fs.cpSync(source, join(root, target), { recursive: true, dereference: true });
}

function copyLibraries(root, ...programs) {
  const listing = spawnSync("ldd", programs, { encoding: "utf8" }).stdout;
  for (const library of new Set(listing.match(/\/\S+(?= \(0x)/g))) copy(root, library);
}

function addBase(root, users, tools) {
  for (const tool of tools) copy(root, findOnPath(tool), `/bin/${tool}`);
  copyLibraries(root, ...tools.map(findOnPath));
  fs.mkdirSync(join(root, "etc"), { recursive: true });
  fs.writeFileSync(join(root, "etc/passwd"), `root:x:0:0::/root:/bin/bash\n${users}`);
}

function addPostgres(root) {
  addBase(root, "postgres:x:999:999::/var/lib/postgresql:/bin/bash\n", ["bash", "sh", "rm", "mv"]);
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
  return [`ENV PATH=${bin}:/bin`, "VOLUME /var/lib/postgresql/data", "EXPOSE 5432", 'CMD ["postgres"]'];
}

const RECIPES = {
  "hyperledger/fabric-x-orderer:1.0.4"(root) {
    addBase(root, "", ["bash"]);
    copy(root, findProgram("arma"), "/usr/local/bin/arma");
    return ["USER 10001", "WORKDIR /home/orderer", 'ENTRYPOINT ["/usr/local/bin/arma"]'];
  },
  "hyperledger/fabric-x-committer:1.0.4"(root) {
    addBase(root, "", ["bash"]);
    copy(root, findProgram("committer"), "/bin/committer");
    fs.symlinkSync("committer", join(root, "bin/entrypoint"));
    return ["USER 10001", "WORKDIR /home/committer", 'ENTRYPOINT ["/bin/entrypoint"]'];
  },
  "postgres:17": addPostgres,
};

/** Writes each image's files as a tar archive under the folder, and gives the arguments of its `docker import`. */
export function standInImages(folder) {
  return Object.entries(RECIPES).map(([name, fill]) => {
    const root = fs.mkdtempSync(join(folder, "image-"));
    const changes = fill(root);
    execFileSync("tar", ["--create", "--mode=a+rX", "--file", `${root}.tar`, "--directory", root, "."]);
    fs.rmSync(root, { recursive: true });
    return [...changes.flatMap((change) => ["--change", change]), `${root}.tar`, name];
  });
}
