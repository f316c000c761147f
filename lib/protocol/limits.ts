/** The largest gRPC message that the ordering nodes are set to take. */
export const MAX_MESSAGE_BYTES = 100 * 1024 * 1024;
/** The least that `batching.maxTransactionBytes` can be. */
export const LEAST_TRANSACTION_LIMIT = 16_384;
