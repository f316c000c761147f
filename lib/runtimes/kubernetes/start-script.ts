import { entryPointOf, type NodeCommand, type NodeProgram } from "../../node-config/command.js";
import { configPath, DATA_PATH } from "../../node-config/paths.js";
import { expected } from "../../util/errors.js";

export const START_SCRIPT = "pod.sh";
export const STAMP_FILE = "stamp.json";
/** In the node's folder. Pausing a node, and stopping Postgres, need its process id. */
export const PID_FILE = "data/node.pid";
/** In the node's folder. Only a node that has been part of a working network, and has a healer, is given it. */
export const STARTED_FILE = "history/started";
export const HISTORY_VOLUME = "history";
/** In the node's folder. The program is not started while it is there. */
export const HOLD_FILE = "data/held";

/** As the official images have them. */
export const PROGRAMS_IN_IMAGES: Readonly<Partial<Record<NodeProgram, { user: number; entryPoint: string }>>> = {
  arma: { user: 10_001, entryPoint: "/usr/local/bin/arma" },
  committer: { user: 10_001, entryPoint: "/bin/entrypoint" },
  postgres: { user: 999, entryPoint: "/bin/sh" },
  prometheus: { user: 65_534, entryPoint: "/bin/prometheus" },
  grafana: { user: 472, entryPoint: "/bin/sh" },
  fabricx: { user: 1000, entryPoint: "/fabricx/bin/fabricx.js" },
};

export function startCommand({ program, setUp }: Pick<NodeCommand, "program" | "setUp">): string[] {
  const { entryPoint } = expected(PROGRAMS_IN_IMAGES[program], program);
  // The monitors hold nothing of the ledger, and their images have no bash.
  if (program === "prometheus" || program === "grafana") return [entryPoint];
  if (program === "fabricx") return ["node", entryPoint];
  return ["/bin/bash", configPath(START_SCRIPT), ...entryPointOf({ setUp }, entryPoint)];
}

/** A ConfigMap's or a Secret's keys cannot hold a slash. */
export const keyOfFile = (path: string) => path.replaceAll("/", ".");

/** The ConfigMap that the pods of a namespace share, with the start script and the stamp. */
export function sharedFilesName(network: string): string {
  return `fabricx-${network.toLowerCase()}`;
}

/** The ConfigMap with a key for each batcher and database of a namespace. It is written once the network is ready. */
export function startedNodesName(network: string): string {
  return `${network.toLowerCase()}-started-nodes`;
}

/** The ConfigMap with the block from which a party's nodes start when they have no data. */
export function configBlockName(network: string, partyId: number): string {
  return `${network.toLowerCase()}-p${partyId}-config-block`;
}

const HOLD_IF_EMPTY = `if [[ -e ${STARTED_FILE} && ! -e data/${STAMP_FILE} && ! -d ${DATA_PATH} ]]; then : >${HOLD_FILE}; fi
if [[ -e ${HOLD_FILE} ]]; then
  echo "This node has lost its data. It waits for the healer, or for a restore." >&2
  while [[ -e ${HOLD_FILE} ]]; do sleep 1; done
fi
`;

/** Kubernetes restarts a pod with nobody to check its claim first, so the pod does that itself, and then runs `repairs`. */
export function startScript(genesisHash: string, repairs: string, hasHealer: boolean): string {
  return `set -eu
${hasHealer ? HOLD_IF_EMPTY : ""}if [[ -d data ]]; then
  [[ -s data/${STAMP_FILE} ]] || echo "$(<config/${STAMP_FILE})" >data/${STAMP_FILE}
  if [[ $(<data/${STAMP_FILE}) != *${genesisHash}* ]]; then
    echo "This volume holds data of another network. Put this network's data back, or move that data away." >&2
    exit 1
  fi
  # Mounting may open the folder to the group, which Postgres refuses.
  [[ ! -f data/store/PG_VERSION ]] || chmod 0700 data/store
  echo $$ >${PID_FILE}
fi
${repairs}
exec "$@"
`;
}
