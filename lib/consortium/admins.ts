import { createPrivateKey, verify, X509Certificate } from "node:crypto";
import type { SigningFunction } from "../args/consortium.js";
import { certificatesIn, isIssuedBy } from "../pki/certificates.js";
import { asFabricSignature, signBytes } from "../pki/ecdsa.js";
import { callFunctionAt, serveFunction } from "../pki/signer-line.js";
import type { Identity } from "../pki/types.js";
import { FabricXError } from "../util/errors.js";
import { unitsOf } from "../verify/policies/certificates.js";
import type { Admin } from "./proposals/proposal.js";

/** An admin whose key is not in the stack. */
export interface AdminElsewhere {
  readonly mspId: string;
  readonly cert: string;
  /** The socket of the program's signing function. Without one, its signatures come through the folder. */
  readonly signer?: string;
}

export function adminWithKey({ mspId, signing: { cert, key } }: Pick<Identity, "mspId" | "signing">): Admin {
  return { mspId, cert, sign: (bytes) => Promise.resolve(signBytes(createPrivateKey(key), bytes)) };
}

/** Gives the socket's path. */
export function serveSigningFunction(sign: SigningFunction): string {
  const call = async ({ bytes }: { bytes: string }) =>
    Buffer.from(await sign(Buffer.from(bytes, "base64"))).toString("base64");
  return serveFunction(call);
}

function adminAt({ mspId, cert }: AdminElsewhere, socket: string): Admin {
  const sign = async (bytes: Buffer) => {
    const answer = await callFunctionAt(socket, { bytes: bytes.toString("base64") }, `the admin of ${mspId}`);
    try {
      const signature = asFabricSignature(Buffer.from(answer, "base64"));
      if (verify("sha256", bytes, new X509Certificate(cert).publicKey, signature)) return signature;
    } catch {
      // It is refused below.
    }
    throw new FabricXError(
      `organisations.${mspId}.admin.sign gave no signature by the key of its cert. Give ECDSA P-256 over the SHA-256 of the bytes.`,
    );
  };
  return { mspId, cert, sign };
}

/** The identities of organisations whose admin is elsewhere are no admins, and no ballot counts them. */
export function adminsOf(identities: readonly Identity[], elsewhere: readonly AdminElsewhere[]): Admin[] {
  return [
    ...elsewhere.flatMap((each) => (each.signer ? [adminAt(each, each.signer)] : [])),
    ...identities.map(adminWithKey),
  ];
}

export function isAdminCertificate(cert: string): boolean {
  const parsed = new X509Certificate(cert);
  return unitsOf(parsed).includes("admin") && parsed.publicKey.asymmetricKeyDetails?.namedCurve === "prime256v1";
}

/** Its signatures would count for nothing, and the stack would wait for itself with no word of why. */
export function refuseFalseAdmin({ mspId, cert }: AdminElsewhere, organisation: { caCert: string } | undefined): void {
  const [leaf] = certificatesIn(cert);
  const cas = certificatesIn(organisation?.caCert ?? "");
  try {
    if (isAdminCertificate(leaf!) && (!organisation || cas.some((ca) => isIssuedBy(leaf!, ca)))) return;
  } catch {
    // It is refused below.
  }
  throw new FabricXError(
    `organisations.${mspId}.admin.cert is no admin of ${mspId}. Give a P-256 certificate with the unit "admin" from one of its cas.`,
  );
}
