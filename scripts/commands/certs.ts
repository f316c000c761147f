import { listCertificates, type ListedCertificate } from "../../lib/lifecycle/certificates.js";
import { selectNodes } from "../../lib/manifest/selection.js";
import { openNetwork } from "../../lib/manifest/store.js";
import { formatTable, plural } from "../../lib/util/text.js";
import { Exit, progress, type Result } from "../output.js";

const flagOf = ({ due }: ListedCertificate) =>
  due === null ? "" : due === "expired" ? "EXPIRED" : `within ${due} days`;

export async function certs({ network }: { readonly network?: string }): Promise<Result> {
  const opened = openNetwork(network);
  const { certificates, unreadable } = await listCertificates({
    ...opened,
    nodes: selectNodes(opened, []).filter(({ role }) => role !== "grafana" && role !== "shipper"),
  });
  for (const { node, problem } of unreadable) progress(`error: the certificates of ${node} cannot be read: ${problem}`);
  const due = certificates.filter((each) => each.due !== null);
  const rows = certificates.map((each) => [
    each.node,
    each.use,
    each.issuer,
    each.notAfter.slice(0, 10),
    each.daysLeft,
    flagOf(each),
  ]);
  const advice = [
    ...(due.some(({ use }) => !use.endsWith("ca"))
      ? ['"fabricx up" renews those within certificates.renewBeforeDays.']
      : []),
    ...(due.some(({ use }) => use.endsWith("ca"))
      ? ["A CA is not renewed: add another to its organisation's cas, and rotate."]
      : []),
  ];
  const summary = `${plural(certificates.length, "certificate")}, ${due.length} due.`;
  return {
    json: certificates,
    text: `${formatTable(["NODE", "USE", "ISSUER", "EXPIRES", "DAYS", "DUE"], rows)}\n\n${[summary, ...advice].join(" ")}`,
    exitCode: unreadable.length > 0 ? Exit.failed : due.length > 0 ? Exit.pending : Exit.fine,
  };
}
