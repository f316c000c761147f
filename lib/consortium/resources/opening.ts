import { existsSync } from "node:fs";
import type { PublicFiles } from "../../args/consortium.js";
import { type ChannelConfig, readConfigBlock } from "../../channel/config-block.js";
import { packBlock, unpackBlock } from "../../channel/packing.js";
import { needsBatcherRestart } from "../../channel/steps.js";
import type { ChannelSpec } from "../../channel/types.js";
import type { ResourceSteps } from "../../deploy/resource.js";
import { restartBatchers } from "../../deploy/resources/reconfiguration.js";
import { fetchConfig } from "../../lifecycle/live-config.js";
import { configBlockPath, genesisPath, latestConfigBlock, loadNetwork, readManifest } from "../../manifest/store.js";
import type { Place } from "../../model/manifest.js";
import { folderOf } from "../../model/network.js";
import { writeIfChanged } from "../../os/files.js";
import { isKnown } from "../../os/pulumi-internals.js";
import type { Identity } from "../../pki/types.js";
import { digestOf } from "../../util/digest.js";
import { type AdminElsewhere, adminsOf, refuseFalseAdmin } from "../admins.js";
import { type Agreement, foreseeAgreement, reachAgreement, standingAgreement } from "../agreement.js";
import { type Holdings, refuseOutrunning } from "../holdings.js";
import { memberIn } from "../member-file.js";
import type { Participant } from "../motions.js";
import { type Keys, keysAt, type NodeKeys } from "../node-keys.js";
import type { Sources } from "../shared-files.js";
import type { Wishes } from "../steps.js";
import { admittedAmong, connectionTo, UNFOUNDED, type View, viewOf } from "../view.js";

/** `check` foresees these, so that a preview knows what would restart. */
export interface Findings extends Omit<Agreement, "config"> {
  readonly view: View;
  /** Packed. */
  readonly configBlock: string;
  /** Secret. The program gives an empty one, which marks it so. */
  readonly keys: Keys;
  readonly batching?: ChannelSpec["batching"];
}

export interface Inputs extends Wishes, Holdings, Partial<Findings> {
  readonly place: Place;
  readonly sources: Sources;
  readonly genesisHash: string;
  /** Secret. The newest keys of the stack's ordering nodes. */
  readonly newest: readonly NodeKeys[];
  /** Secret. */
  readonly clients: readonly Identity[];
  readonly admins: readonly Identity[];
  readonly adminsElsewhere: readonly AdminElsewhere[];
  /** Packed. `check` gives it in place of `configBlock` when the run will change the channel. */
  readonly lastSeen?: string;
}

export interface Outputs extends Findings {
  /** The proposals that this stack asks for, and its signatures. */
  readonly files: PublicFiles;
}

function participantOf(inputs: Inputs): Participant {
  const { terms, members, own, vouchedFor, sources, place, issuers, clients } = inputs;
  const folder = folderOf(place);
  const manifest = readManifest(folder);
  const isOwn = ({ sidecar }: { sidecar: { node: string } }) =>
    manifest?.nodes.some(({ name }) => name === sidecar.node);
  const committers = manifest ? loadNetwork(folder).connection.committers.filter(isOwn) : [];
  const connectionIn: Participant["connectionIn"] = (spec) => {
    const admitted = clients.filter(({ mspId }) => admittedAmong(spec, issuers).includes(mspId));
    const identity = admitted.find(({ mspId }) => own.includes(mspId)) ?? admitted[0] ?? clients[0]!;
    return connectionTo(spec, terms, members, identity, committers);
  };
  return {
    terms,
    members,
    own,
    vouchedFor,
    sources,
    folder,
    connectionIn,
    admins: adminsOf(inputs.admins, inputs.adminsElsewhere),
  };
}

/** Each config may name assemblers that know of a later one. When too few answer, it is the last that was seen. */
async function newestConfig(participant: Participant): Promise<ChannelConfig> {
  const { folder } = participant;
  for (let known = readConfigBlock(latestConfigBlock(folder)); ;) {
    const live = await fetchConfig({ folder, connection: participant.connectionIn(known.spec) });
    if (!live || live.number === known.number) return known;
    known = live;
  }
}

function findingsOf({ config: { spec }, ...agreement }: Agreement, inputs: Inputs, earlier: Keys | undefined) {
  const { terms, members, issuers, newest, own } = inputs;
  const { pinned, keys } = keysAt(spec, earlier, newest);
  const admitted = admittedAmong(spec, issuers);
  refuseOutrunning(spec, inputs, admitted, pinned, newest);
  const view = viewOf(
    spec,
    terms,
    members,
    admitted,
    pinned.map(({ node }) => node),
  );
  // An organisation that is not a member yet cannot see the channel, and so cannot tell which signatures are missing.
  const isBlind = admitted.length === 0 && agreement.waitingFor.length === 0 && own.length > 0;
  const waitingFor = isBlind ? terms.mspIds.filter((mspId) => !own.includes(mspId)) : agreement.waitingFor;
  return { ...agreement, waitingFor, view, keys, batching: spec.batching };
}

function unfounded({ newest }: Inputs, earlier: Keys | undefined): Findings {
  const { keys } = keysAt(undefined, earlier, newest);
  return {
    view: UNFOUNDED,
    keys,
    configBlock: packBlock(Buffer.alloc(0)),
    submits: [],
    proposals: [],
    waitingFor: [],
    notices: [],
  };
}

/** The state's copy serves a machine that has none, such as a CI runner. */
export function writeConfigCopy(place: Place, packed: string | undefined): void {
  const block = packed ? unpackBlock(packed) : undefined;
  const folder = folderOf(place);
  if (!block?.length || !existsSync(genesisPath(folder))) return;
  if (readConfigBlock(block).number > readConfigBlock(latestConfigBlock(folder)).number)
    writeIfChanged(configBlockPath(folder), block);
}

/** In a preview, keys that are being renewed are unknown. The old ones stay in force unless this stack is a majority by itself. */
function knownInputs(olds: Inputs | undefined, news: Inputs): Inputs | undefined {
  const { terms, own } = news;
  const rest = { ...news, newest: undefined, clients: undefined, admins: undefined };
  if (!isKnown(rest)) return undefined;
  if (isKnown(news)) return news;
  const owners = new Set(terms.parties.map(({ mspId }) => mspId));
  const isMajority = own.filter((mspId) => owners.has(mspId)).length > owners.size / 2;
  return olds?.newest && !isMajority
    ? { ...news, newest: olds.newest, clients: olds.clients, admins: olds.admins }
    : undefined;
}

const isMember = (config: ChannelConfig, { issuers }: Inputs) => admittedAmong(config.spec, issuers).length > 0;

const digestOfFindings = ({ view, configBlock, keys, proposals, waitingFor, notices }: Partial<Findings>) =>
  digestOf([view, configBlock, keys, proposals, waitingFor, notices]);

async function open(olds: Partial<Outputs>, news: Inputs): Promise<Outputs> {
  if (!news.genesisHash) return { ...unfounded(news, news.keys), files: {} };
  const participant = participantOf(news);
  const known = await newestConfig(participant);
  const { files, ...agreement } = isMember(known, news)
    ? await reachAgreement(known, participant, olds.files ?? {}, console.error)
    : { ...standingAgreement(known, participant), files: {} };
  const findings = findingsOf(agreement, news, news.keys);
  // Every batcher has stopped to wait for this, so there is no quorum to keep.
  if (olds.batching && needsBatcherRestart(olds.batching, findings.batching) && readManifest(participant.folder)) {
    await restartBatchers(
      loadNetwork(participant.folder),
      findings.view.parties.map(({ partyId }) => partyId),
    );
  }
  return { ...findings, configBlock: packBlock(agreement.config.block), files };
}

/** This stack's votes on the channel, and the channel as it is once they are counted. The nodes follow it. */
export const sharedOpening: ResourceSteps<Inputs, Outputs> = {
  async check(olds, news) {
    const inputs = knownInputs(olds, news);
    // Without findings, a preview shows all that could follow.
    const unforeseen = { ...news, keys: undefined };
    if (!inputs) return unforeseen;
    for (const admin of inputs.adminsElsewhere) refuseFalseAdmin(admin, memberIn(inputs.members, admin.mspId)?.content);
    if (!inputs.genesisHash) return { ...news, ...unfounded(inputs, olds?.keys) };
    // Only in the preview of the run that founds the network.
    if (!existsSync(genesisPath(folderOf(inputs.place)))) return unforeseen;
    writeConfigCopy(inputs.place, olds?.configBlock ?? olds?.lastSeen);
    const participant = participantOf(inputs);
    const known = await newestConfig(participant);
    const agreement = isMember(known, inputs)
      ? await foreseeAgreement(known, participant)
      : standingAgreement(known, participant);
    const findings = findingsOf(agreement, inputs, olds?.keys);
    // What is foreseen may not come about, so the keys that are pinned now must not be forgotten yet.
    const offered = keysAt(undefined, olds?.keys, findings.keys.inForce).keys.offered;
    const isCertain = agreement.submits.length === 0;
    const keys = isCertain ? findings.keys : { ...findings.keys, offered: [...findings.keys.offered, ...offered] };
    return { ...news, ...findings, keys, [isCertain ? "configBlock" : "lastSeen"]: packBlock(known.block) };
  },
  diff: (olds, news) => (digestOfFindings(olds) === digestOfFindings(news) ? "same" : "update"),
  create: (news) => open({}, news),
  update: open,
};
