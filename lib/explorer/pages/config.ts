import { describeDifferences, factsIn } from "../../channel/facts.js";
import { entriesOf, type RawBlock } from "../../ledger/blocks.js";
import { lastConfigNumber } from "../../ledger/deliver.js";
import { ConfigEnvelope, type ConfigGroup } from "../../protocol/messages/channel-config.js";
import { Envelope, Payload } from "../../protocol/messages/common.js";
import { ImplicitMetaPolicy, MetaRule, PolicyType } from "../../protocol/messages/policies.js";
import { decodeRule } from "../../protocol/policy.js";
import { formatRule } from "../../protocol/msp-rule.js";
import { sha256 } from "../../util/digest.js";
import { expected } from "../../util/errors.js";
import { type Content, html, list, notice, table } from "../html.js";
import { blockLink, wholeCode } from "../labels.js";
import type { Ledger } from "../ledger.js";
import * as show from "../values.js";

const MAX_LINE = 1000;

export function configTreeIn(block: RawBlock): ConfigGroup {
  const { data } = Payload.decode(Envelope.decode(expected(entriesOf(block)[0], "a config transaction")).payload);
  return expected(ConfigEnvelope.decode(data).config?.channelGroup, "the channel's group");
}

export function describeChannelPolicy({ policy }: ConfigGroup["policies"][string]): string {
  try {
    if (policy?.type === PolicyType.signature) return formatRule(decodeRule(policy.value));
    const { rule, subPolicy } = ImplicitMetaPolicy.decode(policy!.value);
    const [share = "unknown"] = Object.entries(MetaRule).find(([, code]) => code === rule) ?? [];
    return `${share.toUpperCase()} ${subPolicy}`;
  } catch {
    return `a rule over single identities (${sha256(policy?.value ?? "").toString("hex", 0, 4)})`;
  }
}

/** Every value and policy, by its path. */
function itemsIn({ groups, values, policies }: ConfigGroup, path = "/Channel"): [string, string][] {
  const ofValue = (bytes: Buffer) => `${show.size(bytes.length)} (${sha256(bytes).toString("hex", 0, 4)})`;
  return [
    ...Object.entries(values).map(([name, { value }]): [string, string] => [`${path}/${name}`, ofValue(value)]),
    ...Object.entries(policies).map(([name, policy]): [string, string] => [
      `${path}/policies/${name}`,
      describeChannelPolicy(policy),
    ]),
    ...Object.entries(groups).flatMap(([name, group]) => itemsIn(group, `${path}/${name}`)),
  ].sort(([a], [b]) => (a < b ? -1 : 1));
}

const line = (text: string) => wholeCode(show.cut(text, MAX_LINE));

function changesBetween(earlier: ConfigGroup, later: ConfigGroup): Content {
  const before = new Map(itemsIn(earlier));
  const after = new Map(itemsIn(later));
  const rows = [...new Set([...before.keys(), ...after.keys()])]
    .filter((path) => before.get(path) !== after.get(path))
    .map((path) => [path, before.get(path) ?? "-", after.get(path) ?? "-"].map(line));
  return [
    list(describeDifferences(earlier, later).map((text) => show.cut(text, MAX_LINE))),
    table("Changed items", ["Item", "Was", "Is"], rows, "No value or policy differs."),
  ];
}

async function changeSection({ source }: Ledger, number: number, tree: ConfigGroup): Promise<Content> {
  const previous = number > 0 ? await source.block(number - 1) : undefined;
  if (!previous) return html`<p class="quiet">This is the genesis block, which has the first configuration.</p>`;
  const earlierNumber = number === 1 ? 0 : lastConfigNumber(previous);
  const earlier = expected(await source.block(earlierNumber), `block ${earlierNumber}`);
  return html`<h2>What it changed <span class="quiet">since block ${blockLink(earlierNumber)}</span></h2>${changesBetween(configTreeIn(earlier), tree)}`;
}

/** What a config block says, and how that differs from the one before. */
export async function configSection(ledger: Ledger, block: RawBlock): Promise<Content> {
  let tree: ConfigGroup;
  let settings: Content[][];
  try {
    tree = configTreeIn(block);
    settings = [...factsIn(tree)].map(([name, value]) => [
      html`<span class="wraps">${show.cut(name, MAX_LINE)}</span>`,
      line(value),
    ]);
  } catch {
    return notice("warn", "It says that it is a configuration, and cannot be read as one.");
  }
  const items = itemsIn(tree).map((item) => item.map(line));
  return html`${await changeSection(ledger, block.header?.number ?? 0, tree)}
<h2>Configuration</h2>${table("Configuration", ["Setting", "Value"], settings)}
<details><summary>Every value and policy</summary>${table("Every value and policy", ["Item", "Content"], items)}</details>`;
}
