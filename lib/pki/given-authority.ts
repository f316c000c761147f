import { createPrivateKey } from "node:crypto";
import { join } from "node:path";
import { listIfPresent } from "../os/files.js";
import { readSavedText } from "../os/text-files.js";
import { FabricXError } from "../util/errors.js";
import { printable, quote } from "../util/text.js";
import { certificatesIn, dayOf, endOf, isIssuedBy, matchesKey } from "./certificates.js";
import { chainFaults } from "./chain-rules.js";
import { CURVE_ORDERS } from "./ecdsa.js";
import { ExtensionId, nameOf, parseCertificate } from "./extensions.js";
import { tidyPem } from "./pem.js";
import type { Authority, Issuer } from "./types.js";

/** A CA that the user brings. */
export interface GivenAuthority {
  readonly cert?: string;
  readonly key?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly cryptogen?: string;
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function checked(path: string, { cert, key }: Issuer, isForSigning: boolean): Issuer {
  const refuse = (message: string, fix: string) => new FabricXError(`${path}: ${message}. ${fix}.`);
  const chain = certificatesIn(cert);
  const parsed = attempt(() => chain.map(parseCertificate));
  if (!parsed?.[0]) throw refuse("its certificate is empty or damaged", "Give a PEM certificate");
  if (endOf(cert) <= Date.now()) throw refuse(`its certificate expired on ${dayOf(endOf(cert))}`, "Give a valid one");
  const notCa = parsed.find(({ x509, extensions }) => !x509.ca || !extensions.has(ExtensionId.subjectKeyId));
  if (notCa) {
    throw refuse(
      `Fabric-X would not take its certificate for a CA's: ${quote(nameOf(notCa))}`,
      "Ask your PKI team for one with CA:true, the key usage keyCertSign and a subject key identifier",
    );
  }
  if (!chain.every((pem, index) => isIssuedBy(pem, chain[index + 1] ?? pem))) {
    throw refuse(
      "its chain does not lead to a root",
      "Put the issuing CA first, then each one's issuer, then the root",
    );
  }
  const faults = chainFaults(chain, isForSigning ? "signing" : "tls").map(
    ({ certificate, problem, request }) =>
      `\n  - ${quote(certificate)} ${printable(problem)}. Ask your PKI team for ${request}.`,
  );
  if (faults.length > 0) throw new FabricXError(`${path}: the nodes would not accept its chain.${faults.join("")}`);
  const curve = parsed[0].x509.publicKey.asymmetricKeyDetails?.namedCurve ?? "";
  if (key !== undefined ? curve !== "prime256v1" : isForSigning && !(curve in CURVE_ORDERS)) {
    throw refuse("its key is of a kind that cannot be used", "Use P-256, or with sign P-256 or P-384");
  }
  if (key === undefined) return { cert: chain.join("") };
  const pkcs8 = attempt(() => createPrivateKey(tidyPem(key)).export({ type: "pkcs8", format: "pem" }).toString());
  if (!pkcs8) throw refuse("its key cannot be read", "Give an unencrypted PEM private key");
  if (!matchesKey(chain[0]!, pkcs8))
    throw refuse("its key does not match its certificate", "Give the key of the first certificate");
  return { cert: chain.join(""), key: pkcs8 };
}

function readCryptogen(path: string, folder: string): Issuer {
  const read = (ending: string) => {
    const name = listIfPresent(folder).find((each) => each.endsWith(ending));
    if (name) return readSavedText(join(folder, name), "PEM file");
    const fix = "Give the folder of one organisation, such as crypto-config/peerOrganizations/org1.example.com";
    throw new FabricXError(`${path}: ${printable(folder)} has no file that ends in ${ending}. ${fix}.`);
  };
  return { cert: read("-cert.pem"), key: read("_sk") };
}

/** `undefined` when nothing is given. Throws what is wrong with what is. */
export function readAuthority(path: string, mspId: string, given: GivenAuthority): Authority | undefined {
  const { cert, key, tlsCert, tlsKey, cryptogen } = given;
  if (cert === undefined && cryptogen === undefined) return undefined;
  const signing = cryptogen ? readCryptogen(path, join(cryptogen, "ca")) : { cert: cert!, key };
  const tls = cryptogen
    ? readCryptogen(path, join(cryptogen, "tlsca"))
    : tlsCert
      ? { cert: tlsCert, key: tlsKey }
      : signing;
  return { mspId, signing: checked(path, signing, true), tls: checked(`${path} (TLS)`, tls, false) };
}
