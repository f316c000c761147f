import * as fs from "node:fs";
import { join } from "node:path";
import { applyUpdate } from "../../dist/lib/channel/apply-update.js";
import { readConfigBlock, specIn } from "../../dist/lib/channel/config-block.js";
import { updateTo } from "../../dist/lib/channel/update.js";
import { adminWithKey } from "../../dist/lib/consortium/admins.js";
import { inCanonicalOrder } from "../../dist/lib/consortium/entries.js";
import { found, foundingArguments } from "../../dist/lib/consortium/founding.js";
import {
  memberFileBytes,
  memberFileName,
  publishingKeyOf,
  signMemberFile,
} from "../../dist/lib/consortium/member-file.js";
import { ChannelProposal } from "../../dist/lib/consortium/proposals/channel.js";
import { wantedSteps } from "../../dist/lib/consortium/steps.js";
import { createAuthority, issueIdentity } from "../../dist/lib/pki/issue.js";
import { planNetwork } from "../../dist/lib/plan/plan.js";

// Real keys, files and blocks of a consortium, with no Pulumi and no node.

export const msp = (partyId) => `Party${partyId}MSP`;

export function planFor(args = {}, local = [msp(args.parties?.[0]?.partyId ?? 1)]) {
  return planNetwork("ledger", { runtime: "process", ...args, consortium: { folder: "shared", local } });
}

export const termsFor = (args) => planFor(args).consortium.terms;

/** An organisation with new keys, as a stack with these arguments would publish it. */
export async function organisation(partyId, args = { parties: Math.max(4, partyId) }) {
  const mspId = msp(partyId);
  const plan = planFor(args, [mspId]);
  const authority = await createAuthority(mspId);
  const issue = (commonName, role, tlsNames = []) => issueIdentity(authority, { commonName, role, tlsNames });
  const [admin, client] = await Promise.all(["admin", "client"].map((role) => issue(role, role)));
  const nodeOf = async ({ name, role, replica, host, port, tlsNames }) => {
    const { signing, tls } = await issue(name, "orderer", tlsNames);
    const signingCert = role === "batcher" || role === "consenter" ? signing.cert : "";
    return { role, partyId, mspId, replica, host, port, tlsCert: tls.cert, signingCert };
  };
  const content = {
    network: "ledger",
    mspId,
    serial: 1,
    founding: foundingArguments(plan.consortium.terms),
    caNames: ["default"],
    caCert: authority.signing.cert,
    tlsCaCert: authority.tls.cert,
    revocationLists: [],
    knownCerts: [admin.signing.cert],
    nodes: await Promise.all(plan.channelNodes.map(nodeOf)),
    committers: [],
    namespaceKeys: {},
  };
  const key = publishingKeyOf(authority.signing.key, mspId);
  const fileWith = (changes = {}) => signMemberFile({ ...content, ...changes }, key);
  const publish = (folder, changes) =>
    fs.writeFileSync(join(folder, memberFileName(mspId)), memberFileBytes(fileWith(changes)));
  return {
    mspId,
    content,
    key,
    fileWith,
    publish,
    identities: { admin, client },
    admin: adminWithKey(admin),
    client: adminWithKey(client),
  };
}

let made;
/** Four founders and a fifth organisation, made once. */
export const organisations = () => (made ??= Promise.all([1, 2, 3, 4, 5].map((partyId) => organisation(partyId))));

export async function foundedConfig() {
  const contents = (await organisations()).slice(0, 4).map(({ content }) => content);
  return readConfigBlock(found(termsFor(), contents, {}).block);
}

/** What a stack with these arguments and public files would propose. */
export function proposalsAt({ tree, spec }, args, files, more = {}) {
  const members = Object.fromEntries(files.map((file) => [file.content.mspId, file]));
  const { steps, ...rest } = wantedSteps(inCanonicalOrder(spec), {
    terms: termsFor(args),
    members,
    own: [],
    vouchedFor: [],
    ...more,
  });
  const proposals = steps.map(({ next }) => new ChannelProposal(updateTo({ tree }, inCanonicalOrder(next))));
  return { ...rest, steps, proposals };
}

export function configAfter(config, proposal) {
  const tree = applyUpdate(config.tree, proposal.update.writeSet);
  return { tree, spec: specIn(tree, config.spec.channelId) };
}
