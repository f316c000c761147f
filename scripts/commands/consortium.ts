import { basename, dirname, join, resolve } from "node:path";
import { mspId as mspIdSchema } from "../../lib/args/schema.js";
import { readConfigBlock } from "../../lib/channel/config-block.js";
import { adminWithKey, isAdminCertificate } from "../../lib/consortium/admins.js";
import {
  type AnyProposal,
  describeProposal,
  type ListedProposal,
  listProposals,
  readProposal,
} from "../../lib/consortium/listing.js";
import { adminInFolder } from "../../lib/consortium/msp-folder.js";
import { NamespaceProposal } from "../../lib/consortium/proposals/namespace.js";
import { type Admin, signatureFileName } from "../../lib/consortium/proposals/proposal.js";
import { readPlainFile, writeShared } from "../../lib/consortium/shared-files.js";
import { withPeersAsked } from "../../lib/lifecycle/peers.js";
import { latestConfigBlock, listNetworks, openNetwork } from "../../lib/manifest/store.js";
import type { Network } from "../../lib/model/network.js";
import { FabricXError } from "../../lib/util/errors.js";
import { plural, printable, quote } from "../../lib/util/text.js";
import { confirm, Exit, progress, type Result } from "../output.js";

export interface ProposalsOptions {
  readonly network?: string;
  readonly folder?: string;
}

export interface SignOptions {
  readonly network?: string;
  readonly organisation?: string;
  readonly msp?: string;
  readonly output?: string;
  readonly yes?: boolean;
}

const STATES = {
  complete: 'It has its signatures. The next "up" of a stack that asks for it sends it.',
  stale: 'It was sent or overtaken, and can never take effect. An "up" clears it away.',
  ahead: "It builds on a later state of the network than this machine has seen.",
};

const bullets = (changes: readonly string[]) => changes.map((line) => `  - ${printable(line)}`);

function describeListed({ id, state, changes, signedBy, missing }: ListedProposal): string {
  const signatures = `Signed by ${signedBy.join(", ") || "nobody"}. Missing: ${missing.join(", ")}.`;
  return [`Proposal ${id}`, ...bullets(changes), `  ${state === "open" ? signatures : STATES[state]}`].join("\n");
}

export async function proposals(options: ProposalsOptions): Promise<Result> {
  const network = openNetwork(options.network, undefined, { evenIfWaiting: true });
  const { name, consortium } = network.manifest;
  if (!consortium)
    throw new FabricXError(`One stack holds all of network ${name}, so it has no proposals. See consortium.local.`);
  const folder = options.folder === undefined ? consortium.folder : resolve(options.folder);
  if (folder === undefined)
    throw new FabricXError(
      `Network ${name} shares its files through outputs. Save them to a folder, and pass --folder.`,
    );
  // This brings the channel's config up to date.
  await withPeersAsked(network);
  const { proposals: all, refused } = await listProposals(network, { folder });
  for (const { message } of refused) progress(`error: ${message}`);
  return {
    json: all,
    text: [...all.map(describeListed), `${plural(all.length, "proposal")} in ${folder}.`].join("\n\n"),
    exitCode: refused.length > 0 ? Exit.failed : Exit.fine,
  };
}

/** Committers may know only the CAs of the genesis block, so a namespace takes the admins of that time. */
function adminOfStack({ credentials }: Network, proposal: AnyProposal, organisation?: string): Admin {
  const forNamespaces = credentials.founders?.admins ?? credentials.admins;
  const admins = (proposal instanceof NamespaceProposal ? forNamespaces : credentials.admins).filter(({ signing }) =>
    isAdminCertificate(signing.cert),
  );
  const [admin, ...others] = admins.filter(({ mspId }) => mspId === (organisation ?? mspId));
  if (admin && others.length === 0) return adminWithKey(admin);
  if (admins.length === 0)
    throw new FabricXError("This machine's stack holds no admin's key. Pass --msp and --organisation.");
  throw new FabricXError(`Say whose admin signs, with --organisation: ${admins.map(({ mspId }) => mspId).join(", ")}.`);
}

function adminOfFolder(msp: string, organisation: string | undefined): Admin {
  if (mspIdSchema.safeParse(organisation).success) return adminInFolder(msp, organisation!);
  throw new FabricXError("An MSP folder does not say whose it is. Give its MSP id with --organisation.");
}

export async function sign(path: string, options: SignOptions): Promise<Result> {
  const file = readPlainFile(resolve(path));
  if (!file)
    throw new FabricXError(`There is no file ${quote(path)}. "fabricx proposals --json" lists the proposals' files.`);
  const proposal = readProposal(file);
  const { msp, organisation } = options;
  if (msp === undefined && listNetworks().length === 0) {
    throw new FabricXError(
      "This machine has no stack's keys. Give an admin's MSP folder with --msp, and --organisation.",
    );
  }
  const network = msp === undefined ? openNetwork(options.network) : undefined;
  const admin = network ? adminOfStack(network, proposal, organisation) : adminOfFolder(msp!, organisation);
  const changes = describeProposal(proposal, network && readConfigBlock(latestConfigBlock(network.folder)));
  progress([`Proposal ${proposal.id}`, ...bullets(changes)].join("\n"));
  if (!options.yes && process.stdin.isTTY) await confirm(`Sign it as the admin of ${admin.mspId}?`);
  const output = resolve(options.output ?? join(dirname(path), signatureFileName(proposal.id, admin.mspId)));
  writeShared(dirname(output), basename(output), await proposal.signAs(admin));
  return {
    json: { id: proposal.id, signedBy: admin.mspId, file: output, changes },
    text: `Wrote ${output}. It counts once it is in the shared folder as ${signatureFileName(proposal.id, admin.mspId)}.`,
  };
}
