interface EndpointsOf<Each> {
  readonly routers: readonly Each[];
  readonly assemblers: readonly Each[];
  readonly committers: readonly { partyId: number; sidecar: Each; query: Each; queryReplicas?: readonly Each[] }[];
}

export function listEndpoints<Each>({ routers, assemblers, committers }: EndpointsOf<Each>): Each[] {
  const apis = committers.flatMap(({ sidecar, query, queryReplicas = [] }) => [sidecar, query, ...queryReplicas]);
  return [...routers, ...assemblers, ...apis];
}

export function mapEndpoints<From, To>(
  { routers, assemblers, committers }: EndpointsOf<From>,
  change: (each: From) => To,
): EndpointsOf<To> {
  return {
    routers: routers.map(change),
    assemblers: assemblers.map(change),
    committers: committers.map(({ partyId, sidecar, query, queryReplicas }) => ({
      partyId,
      sidecar: change(sidecar),
      query: change(query),
      ...(queryReplicas && { queryReplicas: queryReplicas.map(change) }),
    })),
  };
}

export const hostOf = ({ address }: { readonly address: string }) => address.slice(0, address.lastIndexOf(":"));

export const portOf = ({ address }: { readonly address: string }) =>
  Number(address.slice(address.lastIndexOf(":") + 1));
