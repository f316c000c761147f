import type { InputsOf, Kind, OutputsOf } from "../../components/providers/index.js";

/** What `pulumi stack export --show-secrets` prints. */
export interface ExportedState {
  readonly deployment?: unknown;
}

export interface ExportedResource<Inputs = unknown, Outputs = unknown> {
  readonly type: string;
  readonly id?: string;
  /** It was replaced, and waits to be deleted. */
  readonly delete?: boolean;
  readonly protect?: boolean;
  readonly inputs: Inputs;
  readonly outputs: Outputs;
}

/** Exported state wraps each secret, whose plain text is JSON. */
function unwrapSecrets(_key: string, value: unknown): unknown {
  const plaintext = (value as { plaintext?: string } | null)?.plaintext;
  return plaintext === undefined ? value : JSON.parse(plaintext, unwrapSecrets);
}

export function exportedResources({ deployment }: ExportedState): ExportedResource[] {
  const { resources = [] } = (deployment ?? {}) as { resources?: unknown[] };
  return JSON.parse(JSON.stringify(resources), unwrapSecrets) as ExportedResource[];
}

export function ofKind<K extends Kind>(resources: readonly ExportedResource[], kind: K) {
  const found = resources.filter((each) => each.type.endsWith(`/fabric-x:${kind}`) && !each.delete);
  return found as ExportedResource<InputsOf<K>, OutputsOf<K>>[];
}
