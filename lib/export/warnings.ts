import { listsCertificates } from "../channel/applications.js";
import type { ChannelSpec } from "../channel/types.js";
import { committerRelease, FIRST_VERSIONS } from "../model/releases.js";
import { hostAndPort } from "../os/sockets.js";
import { isDirect, isMappable, listedRouters } from "./addresses.js";
import type { Application } from "./application.js";
import { PATHS } from "./paths.js";

/** Fabric Smart Client sends nothing through fewer. */
const FEWEST_ROUTERS = 4;

function certificateWarnings({ manifest, user }: Application, atCommitters: ChannelSpec): string[] {
  if (!listsCertificates(atCommitters)) {
    return [
      "This network's genesis block lists no certificate, so Fabric Smart Client cannot sign here, and loadgen needs a threshold key. A new network lists them.",
    ];
  }
  const { signing } = user.identity;
  if (atCommitters.organisations.some(({ knownCerts }) => knownCerts?.includes(signing.cert))) return [];
  const { committer } = manifest.versions ?? FIRST_VERSIONS;
  return [
    `The certificate of ${user.name} is newer than the genesis block. Committer ${committer} will not count its ` +
      "endorsements from Fabric Smart Client or loadgen, which give only its hash.",
  ];
}

function addressWarnings({ connection }: Application, atCommitters: ChannelSpec): string[] {
  const routers = listedRouters(atCommitters, connection);
  const indirect = routers.filter((router) => !isDirect(router));
  const lost = indirect.filter((router) => !isMappable(router)).map(({ host, port }) => hostAndPort(host, port));
  return [
    ...(routers.length < FEWEST_ROUTERS
      ? [`Fabric Smart Client needs ${FEWEST_ROUTERS} routers, and is told of ${routers.length}.`]
      : []),
    ...(indirect.some(isMappable)
      ? [
          `The channel gives routers by name. For Fabric Smart Client and loadgen, add the lines of "${PATHS.hosts}" to /etc/hosts.`,
        ]
      : []),
    ...(lost.length > 0
      ? [`Fabric Smart Client is told of routers that have since moved or left: ${lost.join(", ")}.`]
      : []),
  ];
}

/** What will not work from this export. Fabric Smart Client takes the channel's config from a committer. */
export function exportWarnings(application: Application, genesis: ChannelSpec, newest: ChannelSpec): string[] {
  const { appliesConfigUpdates } = committerRelease(application.manifest.versions);
  const atCommitters = appliesConfigUpdates ? newest : genesis;
  const { address } = application.connection.committers[0]!.sidecar;
  return [
    ...certificateWarnings(application, atCommitters),
    ...addressWarnings(application, atCommitters),
    ...(/\.svc:\d+$/.test(address)
      ? [
          "Its addresses are those of Services, which only a pod can reach. For any other application, set runtime.expose.",
        ]
      : []),
  ];
}
