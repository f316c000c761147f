import type * as pulumi from "@pulumi/pulumi";
import type { Transforms } from "../transform.js";

export const RETAINED_NOTICE =
  "With retainOnDelete, the nodes outlive the stack, but the keys of the CAs are only in its state. " +
  'Before "destroy", run "pulumi stack export".';

/**
 * The same transforms, and whether any of them has set `retainOnDelete`. That is known once the constructor has returned.
 * The network's last step removes whatever is left of it, and must then not.
 */
export function watchingRetention(given: Transforms = {}): { transform: Transforms; isRetaining: Promise<boolean> } {
  let isRetaining = false;
  type AnyTransform = (args: unknown, opts: pulumi.ResourceOptions, subject: unknown) => void;
  const watched = Object.entries(given as Record<string, AnyTransform | undefined>).map(([key, edit]) => {
    const watching: AnyTransform = (args, opts, subject) => {
      edit?.(args, opts, subject);
      isRetaining ||= opts.retainOnDelete === true;
    };
    return [key, watching] as const;
  });
  return { transform: Object.fromEntries(watched), isRetaining: Promise.resolve().then(() => isRetaining) };
}
