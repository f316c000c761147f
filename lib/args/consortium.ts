/** Public files in base64, by name: what a network gives as its `published` output. */
export type PublicFiles = Readonly<Record<string, string>>;

/** The same, or a promise or a Pulumi output of it. It is `undefined` until that stack's first `up`. */
export type PublishedFiles =
  PublicFiles | undefined | PromiseLike<unknown> | { apply(use: (value: PublicFiles) => unknown): unknown };

/** One network, run by several stacks that each hold their own organisations' keys. */
export interface ConsortiumSpec {
  /**
   * The folder of public files that the organisations share, from the stack file or the program.
   * @example "../ledger-consortium"
   * @default none, and the files travel as `published`
   */
  readonly folder?: string;
  /**
   * The MSP ids whose keys and nodes this stack holds. Once it is given, it cannot be left out again.
   * @example ["BankMSP"]
   * @default all, as a single stack whose nodes have the addresses that a consortium needs
   */
  readonly local?: readonly string[];
  /** In a program: the `published` outputs of the other organisations' networks. */
  readonly published?: readonly PublishedFiles[];
  /**
   * The fingerprint of the key that must sign an organisation's public file, by MSP id. Giving another stack's for a
   * local organisation hands it over to that stack.
   * @default the key that was seen first
   */
  readonly fingerprints?: Readonly<Record<string, string>>;
  /**
   * This stack takes its organisation over from another stack, with new keys and empty nodes.
   * @default false
   */
  readonly takeOver?: boolean;
}

/** Gives the ECDSA signature over the SHA-256 of the bytes: in DER, or as 64 bytes. It is called only during an `up`. */
export type SigningFunction = (bytes: Uint8Array) => Uint8Array | PromiseLike<Uint8Array>;

/** An admin whose key is not in the stack. */
export interface AdminSpec {
  /** Its PEM P-256 certificate, from one of the organisation's CAs and with the unit `admin`. */
  readonly cert: string;
  /**
   * In a program: signs the proposals that the arguments ask for.
   * @default `up` waits for `fabricx sign`
   */
  readonly sign?: SigningFunction;
}
