# The image of a backup's CronJobs and of the metrics pod: fabricx and restic. Build it from a clone:
#   docker build --tag registry.example.com/fabricx:0.1.0 .
FROM node:22-bookworm-slim AS build
WORKDIR /fabricx
COPY . .
RUN npm ci --ignore-scripts && npx tsc && npm prune --omit=dev --omit=peer --omit=optional --ignore-scripts

FROM node:22-bookworm-slim
# For https and sftp repositories.
RUN apt-get update \
  && apt-get install --yes --no-install-recommends ca-certificates openssh-client \
  && rm -rf /var/lib/apt/lists/*
COPY --from=restic/restic:0.18.1 /usr/bin/restic /usr/local/bin/restic
COPY --from=build /fabricx/package.json /fabricx/
COPY --from=build /fabricx/bin /fabricx/bin
COPY --from=build /fabricx/dist /fabricx/dist
COPY --from=build /fabricx/node_modules /fabricx/node_modules
USER 1000
ENTRYPOINT ["node", "/fabricx/bin/fabricx.js"]
