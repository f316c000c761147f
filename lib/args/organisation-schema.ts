import { z } from "zod";
import type { Signer, SigningFunction } from "./network.js";
import { host, matching, optionals, secretText, whole } from "./schema-parts.js";

const daysFix = "Use a number of days above 0, up to 36500";
const days = z.number({ error: daysFix }).gt(0, { error: daysFix }).max(36_500, { error: daysFix });
export const generation = whole(1, 1_000_000);
const named = <Value extends z.ZodType>(value: Value) =>
  z.record(z.string().regex(/^[A-Za-z0-9][\w.-]{0,31}$/), value, {
    error: "Use a map whose names have up to 32 letters, digits, dots and hyphens",
  });
const certificate = matching(/-----BEGIN CERTIFICATE-----/, "Give a PEM certificate");

function isAddress(text: string): boolean {
  const [, name, port] = /^(.*):([1-9]\d{0,4})$/.exec(text) ?? [];
  return host.safeParse(name).success && Number(port) <= 65_535;
}

const addressFix = 'Use a DNS name or an IPv4 address with a port, such as "127.0.0.1:9001"';
const client = optionals({
  role: z.enum(["client", "peer", "admin"]),
  address: z.string({ error: addressFix }).refine(isAddress, { error: addressFix }),
  secretNamespace: matching(/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/, "Use the name of a Kubernetes namespace"),
  revoked: z.boolean(),
  generation,
});

const aFunction = <T>() =>
  z.custom<T>((value) => typeof value === "function", { error: "Give a function, in a program" });

export const certificatesSchema = optionals({
  lifetimeDays: days,
  renewBeforeDays: days,
  caLifetimeDays: days,
  generation,
});
export const organisationSchema = optionals({
  certificates: certificatesSchema,
  cas: named(
    optionals({
      cert: certificate,
      key: secretText,
      tlsCert: certificate,
      tlsKey: secretText,
      sign: aFunction<Signer>(),
      crl: matching(/-----BEGIN X509 CRL-----/, "Give a PEM revocation list"),
      cryptogen: matching(/^\/[^\0\n]+$/, "Use an absolute path"),
    }),
  ),
  issuer: z.string(),
  clients: named(client),
  admin: z.strictObject({ cert: certificate, sign: aFunction<SigningFunction>().optional() }),
});
