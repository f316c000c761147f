import { z } from "zod";
import { byKey, matching, optionals, secretText, whole } from "./schema-parts.js";

export const imageReference = matching(/^[A-Za-z0-9][\w./:@-]{0,511}$/, "Use an image reference such as name:tag");

const registry = matching(/^[A-Za-z0-9][\w./:-]*\w$/, "Use a registry host and optional path, with no scheme");
const registryHost = matching(/^[A-Za-z0-9][\w.-]*(:\d{1,5})?$/, "Use a registry host, with no scheme and no path");
const images = byKey(["orderer", "committer", "postgres", "devOrderer"], imageReference);

const processRuntime = z.strictObject({
  kind: z.literal("process"),
  ...byKey(["restartAfterCrash", "startAtBoot"], z.boolean()).shape,
});

const dockerRuntime = z.strictObject({
  kind: z.literal("docker"),
  ...optionals({
    engine: matching(
      /^(unix:\/\/\/.+|ssh:\/\/(\w[\w.-]*@)?\w[\w.-]*(:\d{1,5})?|tcp:\/\/\w[\w.-]*:\d{1,5})$/,
      "Use unix:///PATH, ssh://USER@HOST or tcp://HOST:PORT",
    ),
    tls: z.strictObject({ ca: secretText, cert: secretText, key: secretText }),
    sshOptions: z.array(z.string()),
    registry,
    registryAuth: z.strictObject({
      username: z.string(),
      password: secretText,
      ...optionals({ server: registryHost }).shape,
    }),
    images,
    logFileMegabytes: whole(1, 10_000),
    logFiles: whole(1, 1000),
    startAtBoot: z.boolean(),
  }).shape,
});

// Kubernetes's own rules for names, so that the preview refuses what the API server would.
const LABEL = "[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?";
const SUBDOMAIN = `${LABEL}(\\.${LABEL})*`;
const WORD = "[A-Za-z0-9]([A-Za-z0-9_.-]{0,61}[A-Za-z0-9])?";
const KEY = new RegExp(`^((?=[^/]{1,253}/)${SUBDOMAIN}/)?${WORD}$`);
const objectName = matching(
  new RegExp(`^(?=.{1,253}$)${SUBDOMAIN}$`),
  "Use up to 253 lower-case letters, digits, inner hyphens and dots",
);
const keyed = (value: z.ZodString) =>
  z.record(z.string().regex(KEY), value, {
    error: 'Use a map whose keys Kubernetes accepts, such as "example.com/name"',
  });

export const annotations = keyed(z.string());
export const labels = keyed(
  matching(new RegExp(`^(${WORD})?$`), "Use up to 63 letters, digits and inner dots, hyphens and underscores"),
);

const kubernetesRuntime = z.strictObject({
  kind: z.literal("kubernetes"),
  ...optionals({
    kubeconfig: secretText,
    context: matching(/^\S.{0,252}$/, "Use the name of a context of the kubeconfig"),
    cluster: matching(/^\w[\w.-]{0,62}$/, "Use 1 to 63 letters, digits, dots and hyphens"),
    namespace: matching(new RegExp(`^${LABEL}$`), "Use 1 to 63 lower-case letters, digits and inner hyphens"),
    createNamespace: z.boolean(),
    storageClass: objectName,
    storageGigabytes: whole(1, 1_000_000),
    registry,
    images,
    imagePullSecrets: z.array(objectName),
    fixedUserIds: z.boolean(),
    nodeSelector: labels,
    expose: z.strictObject({
      type: z.enum(["nodeport", "loadbalancer", "passthrough"]),
      ...optionals({ domain: objectName, ingressClass: objectName, annotations }).shape,
    }),
    startTimeoutSeconds: whole(1, 86_400),
    renderTo: matching(/^\/[^\0\n]+$/, "Use an absolute path"),
  }).shape,
});

const runtimeFix = 'Use "docker", "kubernetes" or "process", or an object with one of them as its "kind"';
export const runtime = z.union(
  [
    z.enum(["process", "docker", "kubernetes"], { error: runtimeFix }),
    z.discriminatedUnion("kind", [processRuntime, dockerRuntime, kubernetesRuntime], {
      error: runtimeFix,
    }),
  ],
  { error: runtimeFix },
);
