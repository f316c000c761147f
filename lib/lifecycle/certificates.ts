import { X509Certificate } from "node:crypto";
import type { NodeHandle } from "../model/locations.js";
import type { Network } from "../model/network.js";
import { certificatesIn, commonNameOf, DAY_MS, endOf } from "../pki/certificates.js";
import { isCertificateFile } from "../runtimes/contract/driver.js";
import { driverOf } from "../runtimes/nodes.js";
import { messageOf } from "../util/errors.js";

const FLAGS = [7, 14, 30] as const;

export interface ListedCertificate {
  /** A node's name, a user's such as `admin@Party1MSP`, or for a CA its organisation's. */
  readonly node: string;
  readonly use: "signing" | "tls" | "ca" | "tls-ca";
  readonly subject: string;
  readonly issuer: string;
  readonly serial: string;
  readonly notAfter: string;
  readonly daysLeft: number;
  /** The nearest of 30, 14 and 7 days that its end is within. */
  readonly due: (typeof FLAGS)[number] | "expired" | null;
}

type Scope = "all" | "due";

const commonNameIn = (name: string) => commonNameOf(name) ?? name.replaceAll("\n", ", ");

function listed(node: string, use: ListedCertificate["use"], text: string, scope: Scope): ListedCertificate[] {
  return certificatesIn(text).flatMap((pem) => {
    const end = endOf(pem);
    const days = (end - Date.now()) / DAY_MS;
    const due = days <= 0 ? "expired" : (FLAGS.find((flag) => days <= flag) ?? null);
    if (scope === "due" && due === null) return [];
    const { subject, issuer, serialNumber: serial } = new X509Certificate(pem);
    return {
      node,
      use,
      subject: commonNameIn(subject),
      issuer: commonNameIn(issuer),
      serial,
      notAfter: new Date(end).toISOString(),
      daysLeft: Math.floor(days),
      due,
    };
  });
}

/** From its files, which say what is in force when a change is half done. */
export async function listNodeCertificates(node: NodeHandle, scope: Scope = "all"): Promise<ListedCertificate[]> {
  const installed = await driverOf(node).installedFiles({ forCertificates: true });
  const files = Object.entries(installed).filter(([path]) => isCertificateFile(path));
  if (files.length === 0) throw new Error("its files are missing");
  return files.flatMap(([path, content]) =>
    listed(node.name, path.includes("signcerts") ? "signing" : "tls", content.toString(), scope),
  );
}

export function usersOf({ manifest, credentials }: Pick<Network, "manifest" | "credentials">) {
  return [
    ...(["admin", "client"] as const).flatMap((role) =>
      credentials[`${role}s`].map(({ mspId, signing, tls }) => ({
        name: `${role}@${mspId}`,
        signingCert: signing.cert,
        tlsCert: tls.cert,
      })),
    ),
    ...(manifest.clients ?? []),
  ];
}

export async function listCertificates({ manifest, credentials, nodes }: Network, scope: Scope = "all") {
  const unreadable: { node: string; problem: string }[] = [];
  const read = (node: NodeHandle) =>
    listNodeCertificates(node, scope).catch((error: unknown) => {
      unreadable.push({ node: node.name, problem: messageOf(error) });
      return [];
    });
  const certificates = [
    ...manifest.organisations.flatMap(({ mspId, caCert, tlsCaCert }) => [
      ...listed(mspId, "ca", caCert, scope),
      ...listed(mspId, "tls-ca", tlsCaCert, scope),
    ]),
    ...usersOf({ manifest, credentials }).flatMap(({ name, signingCert, tlsCert }) => [
      ...listed(name, "signing", signingCert, scope),
      ...listed(name, "tls", tlsCert, scope),
    ]),
    ...(await Promise.all(nodes.map(read))).flat(),
  ];
  return { certificates, unreadable };
}
