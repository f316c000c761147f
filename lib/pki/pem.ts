const BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----([^-]*)-----END \1-----/g;

/** Each block of a PEM text, in one spelling, whatever its line ends, its indent and the text around it. */
export function pemBlocksIn(text: string): { label: string; pem: string }[] {
  return [...text.matchAll(BLOCK)].map(([, label, body]) => {
    const lines = body!.replace(/\s/g, "").match(/.{1,64}/g) ?? [];
    return { label: label!, pem: [`-----BEGIN ${label}-----`, ...lines, `-----END ${label}-----`, ""].join("\n") };
  });
}

/** The text as Go and OpenSSL both read it. One without a block is left for its reader to refuse. */
export function tidyPem(text: string): string {
  return (
    pemBlocksIn(text)
      .map(({ pem }) => pem)
      .join("") || text
  );
}
