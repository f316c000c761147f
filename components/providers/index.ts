import { shipper } from "../../lib/backup/continuous/resource.js";
import { repository, retiredKeys } from "../../lib/backup/resources.js";
import { sharedChannel } from "../../lib/consortium/resources/channel.js";
import { sharedClosing } from "../../lib/consortium/resources/closing.js";
import { sharedNamespace } from "../../lib/consortium/resources/namespace.js";
import { sharedOpening } from "../../lib/consortium/resources/opening.js";
import { sharedReady } from "../../lib/consortium/resources/ready.js";
import { sharedSeat } from "../../lib/consortium/resources/seat.js";
import type { ResourceSteps } from "../../lib/deploy/resource.js";
import { channel } from "../../lib/deploy/resources/channel.js";
import { authority, identity } from "../../lib/deploy/resources/keys.js";
import { layout } from "../../lib/deploy/resources/layout.js";
import { login } from "../../lib/deploy/resources/login.js";
import { manifest } from "../../lib/deploy/resources/manifest.js";
import { namespace } from "../../lib/deploy/resources/namespace.js";
import { node } from "../../lib/deploy/resources/node.js";
import { gate, ready } from "../../lib/deploy/resources/ready.js";
import { closing, opening, seat } from "../../lib/deploy/resources/reconfiguration.js";
import { revocations } from "../../lib/deploy/resources/revocations.js";
import { secret } from "../../lib/deploy/resources/secret.js";
import { engineAddress } from "../../lib/os/pulumi-internals.js";
import { acceptsConnections } from "../../lib/os/sockets.js";
import { adapt } from "./adapter.js";

// Every stored state calls `provider` with one of these names, so neither can ever change.
const PROVIDERS = {
  Authority: authority,
  Channel: channel,
  Closing: closing,
  Gate: gate,
  Identity: identity,
  Layout: layout,
  Login: login,
  Manifest: manifest,
  Namespace: namespace,
  Node: node,
  Opening: opening,
  Ready: ready,
  Repository: repository,
  RetiredKeys: retiredKeys,
  Revocations: revocations,
  Seat: seat,
  Secret: secret,
  SharedChannel: sharedChannel,
  SharedClosing: sharedClosing,
  SharedNamespace: sharedNamespace,
  SharedOpening: sharedOpening,
  SharedReady: sharedReady,
  SharedSeat: sharedSeat,
  Shipper: shipper,
};

export type Kind = keyof typeof PROVIDERS;
export type InputsOf<K extends Kind> = Parameters<(typeof PROVIDERS)[K]["create"]>[0];
export type OutputsOf<K extends Kind> = Awaited<ReturnType<(typeof PROVIDERS)[K]["create"]>>;

let watchdog: NodeJS.Timeout | undefined;

/** Pulumi starts providers in a group of their own, where one would outlive a killed engine and race the next. */
function endWithEngine(): void {
  const engine = engineAddress();
  if (watchdog || !engine) return;
  const check = async () => (await acceptsConnections(engine.host, engine.port, 30_000)) || process.exit(1);
  watchdog = setInterval(() => void check(), 200).unref();
  // Its output goes to the engine. Pulumi would report each failed write by another, and leave no timer a turn.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => process.exit(1));
}

/** The implementation of one kind of resource. Pulumi's provider process calls this; programs have no use for it. */
export function provider(kind: Kind): object {
  endWithEngine();
  return adapt(kind, PROVIDERS[kind] as ResourceSteps<object, object>);
}
