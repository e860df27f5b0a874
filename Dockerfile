# Any Debian or Ubuntu image with Node 20.19 or later.
ARG BASE_IMAGE=node:24-bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
# Without scripts: the native modules come prebuilt, and "prepare" would build before the sources are here.
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${BASE_IMAGE}
# GMP is for the factorial. Tini reaps what a killed chunk process leaves behind, which Node as PID 1 would not.
RUN apt-get update \
  && apt-get install -y --no-install-recommends libgmp10 tini \
  && rm -rf /var/lib/apt/lists/*
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE /app/deploy/healthcheck.js ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/src/cli/main.js /usr/local/bin/tutti
ENV NODE_ENV=production HOST=0.0.0.0 PORT=3000 TUTTI_HEALTH_PORT=3001
# By number, so that Kubernetes can verify runAsNonRoot.
USER 1000:1000
EXPOSE 3000 3001
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["node", "/app/healthcheck.js"]
# No shell in between: Tini passes SIGTERM to Tutti alone, which drains.
ENTRYPOINT ["tini", "-s", "--", "tutti"]
CMD ["api"]
