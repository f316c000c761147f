import type { ProcessRuntime } from "../../args/runtime.js";
import { type FolderLocation, folderLocation } from "../../model/locations.js";
import { folderOf } from "../../model/network.js";
import type { Runtime } from "../contract/runtime.js";
import { ProcessDriver } from "./driver.js";
import { planning } from "./planning.js";
import { ProcessStorage } from "./storage.js";
import { restartsCrashedNodes, Supervisor } from "./supervisor.js";

/** Each node is a process of this machine, with everything that it owns in one folder. */
export const processes: Runtime<ProcessRuntime, FolderLocation> = {
  capabilities: {
    unit: "process",
    isLocal: true,
    declaresFiles: false,
    showsData: true,
    publishesPorts: true,
    reservesResources: false,
    runsDevOrderer: true,
    storesSecrets: false,
    runsOurImage: false,
  },
  planning,
  locations: {
    planned: ({ place }, { name }) => folderLocation(folderOf(place), name),
    beside: (_location, { role }, networkFolder) => folderLocation(networkFolder, role),
    withoutKeys: (location) => location,
    withKeys: (location) => location,
  },
  driver: (node) => new ProcessDriver(node, node.location.folder),
  storage: (node, cancellation) => new ProcessStorage(node, node.location.folder, cancellation),
  supervision: {
    keepRunning(node, { folder, manifest }) {
      new ProcessDriver(node, node.location.folder).markWanted();
      if (restartsCrashedNodes(manifest)) new Supervisor(folder).start();
    },
    watchOthers({ folder, manifest }) {
      if (restartsCrashedNodes(manifest)) new Supervisor(folder).start({ forOthers: true });
    },
    isMissing({ folder, manifest }, othersRun) {
      const supervisor = new Supervisor(folder);
      const isNeeded = othersRun || supervisor.wantedNodes().length > 0;
      return restartsCrashedNodes(manifest) && isNeeded && !supervisor.liveProcess();
    },
  },
  deploying: async () => (await import("./deploying.js")).deploying,
  restoring: async () => (await import("./restoring.js")).restoring,
};
