import * as pulumi from "@pulumi/pulumi";
import type { PublicFiles } from "../../lib/args/consortium.js";
import { keyFingerprint } from "../../lib/consortium/member-file.js";
import { ownFiles, type Publisher } from "../../lib/consortium/publication.js";
import { declareResource, resolved } from "../resource.js";
import { inPlaceOf, type SharedChannel } from "./shared-channel.js";

/** What a resource that takes part in the consortium has to report. */
interface Reporting {
  readonly waitingFor: pulumi.Output<readonly string[]>;
  readonly notices?: pulumi.Output<readonly string[]>;
  readonly files?: pulumi.Output<PublicFiles>;
  readonly submits?: pulumi.Output<readonly { readonly id: string }[]>;
}

function publishedBy({ genesis, opening, context }: SharedChannel, reporting: readonly Reporting[]) {
  const { members, publishers, genesisBlock } = genesis;
  const { takeOver } = context.planned.outline.consortium!;
  const own = resolved<Publisher>({ members, publishers, genesisBlock, admitted: opening.view.admitted, takeOver });
  return pulumi
    .all([own.apply(ownFiles), ...reporting.flatMap(({ files }) => files ?? [])])
    .apply((all) => Object.fromEntries(all.flatMap(Object.entries)) as PublicFiles);
}

/** These come from the program, so that they are said by a run that changes nothing too. */
function tellUser(
  { genesis, isNew, context }: SharedChannel,
  reporting: readonly Reporting[],
  waitingFor: pulumi.Output<string[]>,
) {
  const { planned, parent } = context;
  const warn = (text: string) => void pulumi.log.warn(text, parent);
  for (const { notices } of reporting) notices?.apply((all) => all.forEach(warn));
  waitingFor.apply((all) => {
    const advice = 'Share the public files, and run "up" again when they have';
    if (all.length > 0) warn(`Network ${planned.outline.name} is waiting for ${all.join(", ")}. ${advice}.`);
  });
  pulumi.all([isNew, genesis.genesisHash]).apply(([isFirst, hash]) => {
    if (isFirst && hash) void pulumi.log.info(`Genesis block: ${hash}. Compare it with the others.`, parent);
  });
}

/** Publishes what the channel and the other resources have to say, and tells the user who is awaited. */
export function declareSharedClosing(channel: SharedChannel, others: readonly (Reporting & pulumi.Resource)[]) {
  const { planned, place, sources, parent } = channel.context;
  const { name, protect } = planned.outline;
  const reporting: Reporting[] = [channel.genesis, channel.opening, ...others];
  const published = publishedBy(channel, reporting);
  const sent = pulumi
    .all(reporting.flatMap(({ submits }) => submits ?? []))
    .apply((all) => all.flat().map(({ id }) => id));
  const closing = declareResource(
    "SharedClosing",
    `${name}-channel-closing`,
    { place, folder: sources.folder, files: published, sent },
    [],
    {
      parent,
      protect: protect || undefined,
      ...inPlaceOf("Closing"),
      dependsOn: [...others],
    },
  );
  const waitingFor = pulumi
    .all(reporting.map((each) => each.waitingFor))
    .apply((all) => [...new Set(all.flat())].sort());
  tellUser(channel, reporting, waitingFor);
  const fingerprints = channel.genesis.members.apply((all) =>
    Object.fromEntries(Object.entries(all).map(([mspId, { publicKey }]) => [mspId, keyFingerprint(publicKey)])),
  );
  return { closing, waitingFor, published, fingerprints };
}
