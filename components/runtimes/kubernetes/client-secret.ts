import * as pulumi from "@pulumi/pulumi";
import { keyOfFile } from "../../../lib/runtimes/kubernetes/start-script.js";
import { digestOf } from "../../../lib/util/digest.js";
import type { ClientFiles, ClientSecret, SiteContext } from "../runtime.js";
import { loadKubernetes, metadataOf } from "./cluster.js";
import { networkLabels } from "./labels.js";

/** For pods that are declared outside the program. */
const VOLUME_ANNOTATION = "fabric-x.volume-source";

/** A name that Kubernetes does not take as it is gets a digest, so that `a_b` and `A-b` stay apart. */
function secretNameOf(network: string, { label, mspId }: ClientFiles): string {
  const name = `${network}-client-${label}-${mspId}`.toLowerCase().replace(/[^a-z0-9-]/g, "-");
  const isPlain = /^[a-z0-9-]+$/.test(label) && /^[A-Za-z0-9]+$/.test(mspId);
  return isPlain ? name : `${name}-${digestOf([label, mspId]).slice(0, 6)}`;
}

/** Files of equal content share a key, since the config block is there twice. */
function layOut(files: Record<string, string>) {
  const keys = new Map<string, string>();
  const items = Object.entries(files).map(([path, content]) => {
    if (!keys.has(content)) keys.set(content, keyOfFile(path).replace("@", ".."));
    return { key: keys.get(content)!, path };
  });
  return { items, data: Object.fromEntries([...keys].map(([content, key]) => [key, content])) };
}

export function declareClientSecret(
  context: SiteContext,
  client: ClientFiles,
  options: pulumi.CustomResourceOptions,
): ClientSecret {
  const { label, mspId, namespace, files } = client;
  const secretName = secretNameOf(context.plan.name, client);
  const laidOut = files.apply(layOut);
  const source = pulumi.unsecret(laidOut.apply(({ items }) => ({ secretName, items })));
  const annotations = { [VOLUME_ANNOTATION]: source.apply((known) => JSON.stringify(known)) };
  const { id } = new (loadKubernetes().core.v1.Secret)(
    `${context.plan.name}-client-${label}@${mspId}`,
    { metadata: metadataOf(secretName, namespace, networkLabels(context), annotations), data: laidOut.data },
    options,
  );
  // By way of the id, a pod that uses these waits for the Secret.
  return { name: id.apply(() => secretName), namespace, volumeSource: id.apply(() => source) };
}
