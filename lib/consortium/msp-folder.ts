import { readFileSync } from "node:fs";
import { join } from "node:path";
import { listIfPresent } from "../os/files.js";
import { matchesKey } from "../pki/certificates.js";
import { FabricXError } from "../util/errors.js";
import { adminWithKey, isAdminCertificate } from "./admins.js";
import type { Admin } from "./proposals/proposal.js";

function isPair(cert: string, key: string): boolean {
  try {
    return matchesKey(cert, key);
  } catch {
    return false;
  }
}

/** The admin of a Fabric MSP folder, whose key is found by its content. */
export function adminInFolder(folder: string, mspId: string): Admin {
  const textsIn = (name: string) =>
    listIfPresent(join(folder, name)).map((file) => readFileSync(join(folder, name, file), "utf8"));
  const keys = textsIn("keystore");
  const [signing] = textsIn("signcerts").flatMap((cert) =>
    keys.filter((key) => isPair(cert, key)).map((key) => ({ cert, key })),
  );
  if (!signing) {
    throw new FabricXError(
      `${folder} has no certificate in signcerts with its unencrypted P-256 key in keystore. Give an admin's MSP folder.`,
    );
  }
  if (!isAdminCertificate(signing.cert))
    throw new FabricXError(
      `The certificate in ${folder} is not P-256 or lacks the unit "admin", so it has no vote. Give an admin's.`,
    );
  return adminWithKey({ mspId, signing });
}
