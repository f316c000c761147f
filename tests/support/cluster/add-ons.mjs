// Runs on the cluster's machine, in place of the pods that give a real cluster its DNS and storage.
import { Api } from "./api.mjs";
import { serveDns } from "./dns.mjs";
import { provideVolumes } from "./volumes.mjs";

const [volumesFolder, ca, cert, key] = process.argv.slice(2);
const api = new Api(ca, cert, key);
serveDns(api);
await provideVolumes(api, volumesFolder);
