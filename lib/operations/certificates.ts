import { X509Certificate } from "node:crypto";
import { messageOf } from "../errors.js";
import type { Network } from "../manifest/store.js";
import { isCertificateFile, type NodeHandle } from "../nodes/driver.js";
import { driverOf } from "../nodes/lifecycle.js";
import { certificatesIn, DAY_MS } from "../pki/certificates.js";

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

const commonNameIn = (name: string) => /^CN=(.*)$/m.exec(name)?.[1] ?? name.replaceAll("\n", ", ");

function listed(node: string, use: ListedCertificate["use"], text: string, now: number): ListedCertificate[] {
  return certificatesIn(text).map((pem) => {
    const { subject, issuer, serialNumber: serial, validTo } = new X509Certificate(pem);
    const days = (Date.parse(validTo) - now) / DAY_MS;
    return {
      ...{ node, use, subject: commonNameIn(subject), issuer: commonNameIn(issuer), serial },
      ...{ notAfter: new Date(validTo).toISOString(), daysLeft: Math.floor(days) },
      due: days <= 0 ? "expired" : (FLAGS.find((flag) => days <= flag) ?? null),
    };
  });
}

/** From its files, which say what is in force when a change is half done. */
export async function certificatesOfNode(node: NodeHandle, now = Date.now()): Promise<ListedCertificate[]> {
  const installed = await driverOf(node).installedFiles({ forCertificates: true });
  const files = Object.entries(installed).filter(([path]) => isCertificateFile(path));
  if (files.length === 0) throw new Error("its files are missing");
  return files.flatMap(([path, content]) =>
    listed(node.name, path.includes("signcerts") ? "signing" : "tls", content.toString(), now),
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

export async function certificatesOf({ manifest, credentials, nodes }: Network, now = Date.now()) {
  const unreadable: { node: string; problem: string }[] = [];
  const read = (node: NodeHandle) =>
    certificatesOfNode(node, now).catch(
      (error: unknown) => (unreadable.push({ node: node.name, problem: messageOf(error) }), []),
    );
  const certificates = [
    ...manifest.organisations.flatMap(({ mspId, caCert, tlsCaCert }) => [
      ...listed(mspId, "ca", caCert, now),
      ...listed(mspId, "tls-ca", tlsCaCert, now),
    ]),
    ...usersOf({ manifest, credentials }).flatMap(({ name, signingCert, tlsCert }) => [
      ...listed(name, "signing", signingCert, now),
      ...listed(name, "tls", tlsCert, now),
    ]),
    ...(await Promise.all(nodes.map(read))).flat(),
  ];
  return { certificates, unreadable };
}
