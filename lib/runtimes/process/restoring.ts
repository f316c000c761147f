import { type FolderLocation, folderLocation } from "../../model/locations.js";
import { whyCannotListen } from "../../os/sockets.js";
import { portRefusal, type Restoring } from "../contract/restoring.js";
import { ProcessDriver } from "./driver.js";
import { isolate } from "./isolated-copy.js";
import { providePrograms } from "./programs.js";

export const restoring: Restoring<FolderLocation> = {
  async check(nodes) {
    for (const node of nodes) {
      const driver = new ProcessDriver(node, node.location.folder);
      if (driver.liveProcess() || (await driver.orphans()).length > 0) continue;
      const why = await whyCannotListen(node.listenAddress, node.port);
      if (why) throw portRefusal(node.name, node.port, why);
    }
  },
  provide: (nodes, _credentials, progress) =>
    providePrograms(
      nodes.flatMap(({ recipe }) => recipe ?? []),
      progress,
    ),
  relocate: (_nodes, networkFolder) => Promise.resolve({ locate: ({ name }) => folderLocation(networkFolder, name) }),
  isolate,
};
